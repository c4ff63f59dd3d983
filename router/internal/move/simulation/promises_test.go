package simulation

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/router/internal/transfer"
)

const absent = ""

// key is what clients have done to one. They use it one command at a time, through any proxy.
type key struct {
	name   string
	inUse  bool
	writes []write
	// revived is the values that came back because a server lost a client's deletion of them.
	revived []string
}

type write struct {
	value  string
	on     *server
	offset int64
	// lost says that its own server has lost it, as it would have without a move.
	lost bool
}

// allowed returns what a read may give.
func (k *key) allowed() (values []string) {
	for _, w := range slices.Backward(k.writes) {
		if values = append(values, w.value); !w.lost {
			break
		}
	}
	return values
}

// noteLoss is called before a server goes back to an earlier state.
func (w *world) noteLoss(s *server, to state) {
	for _, k := range w.keys {
		for i := range k.writes {
			if write := &k.writes[i]; write.on == s && write.offset > to.offset {
				write.lost = true
				if e, back := to.data[k.name]; back && write.value == absent {
					k.revived = append(k.revived, e.text)
				}
			}
		}
		if _, held := s.data[k.name]; w.disk == nothing && (held || k.writes[0].lost) {
			k.writes = append(k.writes, write{value: absent, lost: true})
		}
	}
}

// checkCopies holds, after every request, that each key's value is still somewhere.
func (w *world) checkCopies() {
	for _, k := range w.keys {
		allowed := k.allowed()
		if !slices.Contains(allowed, absent) && !slices.ContainsFunc(w.servers, func(s *server) bool { return s.has(k.name, allowed) }) {
			w.violate("the last copy of %s is gone", allowed[0])
		}
	}
}

func (s *server) has(key string, values []string) bool {
	if slices.Contains(values, s.data[key].text) {
		return true
	}
	for name, e := range s.data {
		if strings.HasPrefix(name, transfer.KeptPrefix) && slices.Contains(values, e.text) {
			return true
		}
	}
	return false
}

// use runs one command, and checks a read at the moment at which a server runs it.
func (w *world) use(p *proxy, k *key, verb string) error {
	var args []string
	var refusal error
	switch value := fmt.Sprint(k.name, "=", time.Now().UnixMicro()%1e9); verb {
	case "SET":
		args = []string{verb, k.name, value}
	default:
		args = []string{verb, k.name}
	}
	_, err := p.run(args, func(s *server, reply resp.Value) {
		w.trace("client on "+s.name, append(slices.Clip(args), string(reply.Str)))
		switch allowed := k.allowed(); {
		case reply.IsError():
			refusal = fmt.Errorf("%s", reply.Str)
		case verb == "GET" && !slices.Contains(allowed, string(reply.Str)):
			w.violate("%s read as %q on %s, and may only be %q", k.name, reply.Str, s.name, allowed)
		case verb == "SET":
			k.writes = append(k.writes, write{args[2], s, s.offset, false})
		case verb == "UNLINK":
			s.offset++
			k.writes = append(k.writes, write{absent, s, s.offset, false})
		}
	})
	w.locked(func() {
		if err == nil {
			err = refusal
		}
	})
	return err
}

// client uses random keys until a time.
func (w *world) client(random *rand.Rand, until time.Time) {
	for time.Now().Before(until) {
		time.Sleep(time.Duration(random.IntN(500)) * time.Millisecond)
		k, verb := w.keys[random.IntN(len(w.keys))], []string{"GET", "GET", "SET", "UNLINK"}[random.IntN(4)]
		var p *proxy
		w.locked(func() {
			if !k.inUse {
				k.inUse, p = true, w.proxies[random.IntN(len(w.proxies))]
			}
		})
		if p != nil {
			_ = w.use(p, k, verb) // an error breaks no promise while there are faults
			w.locked(func() { k.inUse = false })
		}
	}
}

// checkAtRest holds that every key is served, from its own shard, and that nothing is left over.
func (w *world) checkAtRest() {
	for _, k := range w.keys {
		if err := w.use(w.proxies[0], k, "GET"); err != nil {
			w.locked(func() { w.violate("%s cannot be read: %v", k.name, err) })
		}
	}
	w.locked(func() {
		placer, _ := w.stored.Placer()
		for _, s := range w.servers {
			for name, e := range s.data {
				revived := slices.ContainsFunc(w.keys, func(k *key) bool { return slices.Contains(k.revived, e.text) })
				home := w.stored.Shards[placer.From.Locate(0, []byte(name))].Name
				if transfer.IsHidden(name) || strings.HasPrefix(name, transfer.ConflictPrefix) || home != s.name && !revived {
					w.violate("%s is left on %s", name, s.name)
				}
			}
		}
	})
}

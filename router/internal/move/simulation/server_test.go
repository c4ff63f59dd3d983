package simulation

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"warmfront/internal/net/resp"
)

// disk is how a fleet's servers keep their data.
type disk int

const (
	nothing disk = iota
	snapshots
	log // synced once a second
	replica
)

const keyBytes = 100

// entry is a string or a set. It is replaced, never edited, so that states can share it.
type entry struct {
	text    string
	members []string // sorted
}

// state is a server's data at one moment.
type state struct {
	data   map[string]entry
	offset int64
	at     time.Time
}

// server is the model of a shard's primary.
type server struct {
	name string
	state
	run      int
	down     bool
	frozen   bool
	past     []state // since the start of the run
	saved    state
	saving   *state
	lag      time.Duration // of the replica
	limit    int64
	evicts   bool
	evicted  int
	sessions []*session
	// delayed is the requests that have arrived while it was frozen.
	delayed []func()
}

// session is the server's end of a connection.
type session struct {
	proxy   *proxy
	epoch   uint64 // of its pool; 0 for a link
	closed  bool
	watched []string
	dirty   bool
	queue   [][]string // non-nil in a transaction
	doomed  bool
}

func (s *server) runID() string { return s.name + "/" + strconv.Itoa(s.run) }

func (s *server) used() (bytes int64) {
	for _, e := range s.data {
		if e.members == nil {
			bytes += keyBytes
		}
	}
	return bytes
}

func (s *server) put(key string, e entry, exists bool) {
	if delete(s.data, key); exists {
		s.data[key] = e
	}
	s.offset++
	for _, c := range s.sessions {
		c.dirty = c.dirty || slices.Contains(c.watched, key)
	}
}

func (s *server) copyState() state { return state{maps.Clone(s.data), s.offset, time.Now()} }

// remember is called after each request.
func (s *server) remember() {
	if s.past[len(s.past)-1].offset != s.offset {
		s.past = append(s.past, s.copyState())
	}
}

// ago returns the state of some time ago.
func (s *server) ago(age time.Duration) state {
	i := len(s.past) - 1
	for i > 0 && time.Since(s.past[i].at) < age {
		i--
	}
	return s.past[i]
}

func (s *server) finishSaving() {
	const saveTime = 150 * time.Millisecond
	if s.saving != nil && time.Since(s.saving.at) >= saveTime {
		s.saved, s.saving = *s.saving, nil
	}
}

func (s *server) beginSaving() bool {
	if s.finishSaving(); s.saving != nil {
		return false
	}
	s.saving = new(s.copyState())
	return true
}

func integer(n int) resp.Value { return resp.Value{Kind: resp.KindInt, Int: int64(n)} }

func text(s string) resp.Value { return resp.Value{Kind: resp.KindBulk, Str: []byte(s)} }

func failure(s string) resp.Value { return resp.Value{Kind: resp.KindError, Str: []byte(s)} }

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

var null = resp.Value{Kind: resp.KindBulk, Null: true}

// page answers a scan a few names at a time. The cursor is the last name given.
func page(sorted []string, cursor, pattern string) resp.Value {
	const size = 6
	first, found := slices.BinarySearch(sorted, cursor[1:])
	sorted, next := sorted[first+count(found):], "0"
	if len(sorted) > size {
		sorted, next = sorted[:size], ">"+sorted[size-1]
	}
	var names resp.Value
	for _, name := range sorted {
		if strings.HasPrefix(name, strings.TrimSuffix(pattern, "*")) {
			names.Elems = append(names.Elems, text(name))
		}
	}
	return resp.Value{Elems: []resp.Value{text(next), names}}
}

// handle runs one command as Redis would.
func (s *server) handle(c *session, args []string) resp.Value {
	full := s.limit > 0 && s.used() > s.limit
	needsRoom := slices.Contains([]string{"SET", "RESTORE", "SADD"}, args[0]) || c.queue != nil && args[0] != "EXEC"
	switch {
	case full && needsRoom && !s.evicts:
		c.doomed = true
		return failure("OOM command not allowed when used memory > 'maxmemory'.")
	case args[0] == "MULTI":
		c.queue, c.doomed = [][]string{}, false
	case args[0] == "EXEC":
		return s.exec(c)
	case c.queue != nil:
		c.queue = append(c.queue, args)
	case args[0] == "WATCH":
		c.watched = append(c.watched, args[1:]...)
	case args[0] == "UNWATCH":
		c.watched, c.dirty = nil, false
	default:
		return s.apply(args)
	}
	return text("OK")
}

func (s *server) exec(c *session) (results resp.Value) {
	queue, dirty := c.queue, c.dirty
	if c.queue, c.watched, c.dirty = nil, nil, false; c.doomed {
		return failure("EXECABORT")
	} else if dirty {
		return null
	}
	for _, args := range queue {
		results.Elems = append(results.Elems, s.apply(args))
	}
	for _, args := range queue { // keys that it had before would be lost to a lower limit even without a move
		if args[0] == "RESTORE" && s.evicts && s.limit > 0 && s.used() > s.limit {
			s.put(args[1], entry{}, false)
			s.evicted++
		}
	}
	return results
}

func (s *server) apply(args []string) resp.Value {
	switch args[0] {
	case "INFO":
		return text(s.info())
	case "DBSIZE":
		return integer(len(s.data))
	case "FUNCTION":
		return resp.Value{}
	case "BGSAVE":
		if !s.beginSaving() {
			return failure("ERR Background save already in progress")
		}
		return text("OK")
	case "SCAN":
		return page(slices.Sorted(maps.Keys(s.data)), args[1], strings.Join(args[min(5, len(args)):], ""))
	case "EXISTS", "UNLINK":
		found := 0
		for _, key := range args[1:] {
			_, exists := s.data[key]
			if found += count(exists); exists && args[0] == "UNLINK" {
				s.put(key, entry{}, false)
			}
		}
		return integer(found)
	case "MEMORY":
		if _, exists := s.data[args[2]]; exists {
			return integer(keyBytes)
		}
		return null
	case "SADD", "SREM", "SMOVE", "SISMEMBER", "SSCAN":
		return s.applyToSet(args)
	}
	return s.applyToKey(args)
}

func (s *server) applyToKey(args []string) resp.Value {
	key := args[1]
	e, exists := s.data[key]
	switch args[0] {
	case "SET":
		s.put(key, entry{text: args[2]}, true)
	case "RESTORE":
		if exists {
			return failure("BUSYKEY")
		}
		s.put(key, entry{text: args[3]}, true)
	case "RENAME", "RENAMENX":
		if _, taken := s.data[args[2]]; !exists {
			return failure("ERR no such key")
		} else if taken && args[0] == "RENAMENX" {
			return integer(0)
		}
		s.put(key, entry{}, false)
		s.put(args[2], e, true)
	case "GET", "DUMP", "GETRANGE":
		if !exists {
			return null
		}
		return text(e.text)
	case "PTTL":
		return integer(count(exists) - 2)
	case "TYPE":
		return text("string")
	case "STRLEN":
		return integer(len(e.text))
	case "PEXPIRE": // the move's sweep has to find what would expire
	default:
		panic("the model has no " + args[0])
	}
	return integer(1)
}

func (s *server) applyToSet(args []string) resp.Value {
	members := s.data[args[1]].members
	store := func(members []string) {
		slices.Sort(members)
		s.put(args[1], entry{members: slices.Compact(members)}, len(members) > 0)
	}
	switch args[0] {
	case "SADD":
		store(slices.Concat(members, args[2:]))
	case "SREM":
		store(slices.DeleteFunc(slices.Clone(members), func(m string) bool { return slices.Contains(args[2:], m) }))
	case "SMOVE":
		if slices.Contains(members, args[3]) {
			s.applyToSet([]string{"SREM", args[1], args[3]})
			s.applyToSet([]string{"SADD", args[2], args[3]})
		}
	case "SSCAN":
		return page(members, args[2], "")
	}
	return integer(count(slices.Contains(members, args[2])))
}

func (s *server) info() string {
	s.finishSaving()
	policy, keyspace := "noeviction", ""
	if s.evicts {
		policy = "allkeys-lru"
	}
	if len(s.data) > 0 {
		keyspace = fmt.Sprintf("db0:keys=%d,expires=0,avg_ttl=0\n", len(s.data))
	}
	return fmt.Sprintf("#\nused_memory:%d\nmaxmemory:%d\nmaxmemory_policy:%s\nevicted_keys:%d\nrdb_bgsave_in_progress:%d\n"+
		"rdb_last_bgsave_status:ok\naof_last_write_status:ok\n%s", s.used(), s.limit, policy, s.evicted, count(s.saving != nil), keyspace)
}

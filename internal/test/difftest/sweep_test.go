package difftest

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// The sweep has no oracle. It sends what the differential test must avoid, and asks
// only that the server finishes with each connection, without a panic.

const sweepPerConnection = 25

func TestNoCommandEndsOrHangsAServer(t *testing.T) {
	// Small strings keep the commands that are merely expensive quick.
	storage := func(t *testing.T) *testkit.Process {
		return testkit.StartWarmfront(t, "storage", "--save", "", "--proto-max-bulk-len", "1mb")
	}
	t.Run("storage", func(t *testing.T) { sweep(t, storage(t)) })
	t.Run("proxy", func(t *testing.T) {
		a, b := storage(t), storage(t)
		proxy := testkit.StartWarmfront(t, "proxy", "--shard", "a="+a.Addr(), "--shard", "b="+b.Addr(),
			"--shard-timeout", "20s", "--shard-connect-timeout", "20s", "--hot-rule", `"" always`)
		sweep(t, proxy, a, b)
	})
}

// sweeper sends absurd commands to the first of some servers.
type sweeper struct {
	*Gen
	t       *testing.T
	servers []*testkit.Process
	control *testkit.Client
	specs   []*command.Spec
}

func sweep(t *testing.T, servers ...*testkit.Process) {
	s := &sweeper{
		Gen: newGen(t, rand.NewPCG(testkit.Seed(t), 0), Options{Oracle: testkit.Redis8}), t: t, servers: servers,
		control: testkit.Dial(t, servers[0].Addr()), specs: slices.DeleteFunc(slices.Collect(command.All()), unsweepable),
	}
	for left := testkit.EnvInt(t, commandsVariable, testkit.Size(3000, 20_000)); left > 0; left -= roundSteps {
		s.control.Expect("FLUSHALL", "OK")
		s.send(slices.Concat(s.seeds()...))
		for range roundSteps / sweepPerConnection {
			s.send(s.absurdData())
			s.send(s.corruptRestores())
			for range sweepPerConnection / 5 {
				s.send(step{s.absurdCall(pickFrom(s.Gen, s.specs))})
			}
		}
	}
	for _, spec := range s.specs {
		s.send(step{s.absurdCall(spec)})
	}
}

// unsweepable says which commands are meant to stop a server, lock clients out of it,
// or make it connect elsewhere.
func unsweepable(spec *command.Spec) bool {
	return slices.Contains(strings.Fields("shutdown client|pause replicaof slaveof failover migrate warmfront|shard"), spec.Name)
}

func pickFrom[T *command.Spec | resp.Value](g *Gen, choices []T) T {
	return choices[g.IntN(len(choices))]
}

func (s *sweeper) absurdWord() string {
	switch s.IntN(8) {
	case 0:
		return s.Pick(strings.Repeat("*a", 200)+"b", strings.Repeat("[", 5000), strings.Repeat("?", 70_000), "[^", `\`, "*->*", "#",
			strings.Repeat("9", 6000), "0."+strings.Repeat("0", 6000)+"1", "\x00\r\n\xff", "{}", "{")
	case 1:
		return s.Pick("(", "[", "(inf", "1e308", "-1e308", "5e-324", "1e4932", "#9223372036854775807", "i64", "u63", "u0", "i65",
			"18446744073709551615-18446744073709551615", "(0-0", "18446744073709551615-*", "+", "$", ">", "*", "~", "180", "85.05112878")
	case 2:
		return s.Pick("0", "1", "2", "8388607", "1048575", "1000000000", "-1000000000", "-4611686018427387904", "9223372036854775")
	}
	return s.Extreme()
}

// absurdData returns well-formed commands on the seeded keys, with some arguments replaced.
func (s *sweeper) absurdData() (commands step) {
	for len(commands) < sweepPerConnection {
		for _, args := range s.expand(pick(s.Gen, s.forms...)) {
			for range s.IntN(3) {
				if len(args) > 2 {
					args[2+s.IntN(len(args)-2)] = s.absurdWord()
				}
			}
			if s.OneIn(mutationOdds) {
				args = s.mutate(args)
			}
			if blocks(args) {
				s.send(step{args}) // it may rightly end its connection's turn
			} else {
				commands = append(commands, args, args) // the second may meet a hot copy
			}
		}
	}
	return commands
}

// absurdCall returns any command, with about the right number of arguments.
func (s *sweeper) absurdCall(spec *command.Spec) []string {
	args := strings.Split(spec.Name, "|")
	count := spec.Arity
	if count < 0 {
		count = -count + s.IntN(5)
	}
	for len(args) < count {
		args = append(args, s.Pick(s.absurdWord(), s.absurdWord(), s.Pick("COUNT", "MATCH", "ID", "ON", "LIMIT", "REDIRECT", "PREFIX", "3")))
	}
	return args
}

// corruptRestores damages the dump of some key behind a valid checksum, and uses the result.
func (s *sweeper) corruptRestores() (commands step) {
	body, err := rdb.OpenDump(s.control.Value("DUMP", string(s.someKey())).Str)
	if err != nil {
		return nil // the key has expired
	}
	for range sweepPerConnection / 5 {
		damaged := bytes.Clone(body)
		for range 1 + s.IntN(2) {
			damaged[s.IntN(len(damaged))] = byte(pick(s.Gen, 0, 1, 0x40, 0x7f, 0x80, 0x81, 0xc3, 0xff, s.IntN(256)))
		}
		commands = append(commands, []string{"RESTORE", "restored", "0", string(rdb.SealDump(damaged)), "REPLACE"})
		for use := range strings.SplitSeq("DUMP,SORT,PFCOUNT,HGETALL,SMEMBERS,RPOP,ZPOPMIN,XRANGE - +,XTRIM MAXLEN 0,DEL", ",") {
			commands = append(commands, slices.Insert(strings.Fields(use), 1, "restored"))
		}
	}
	return commands
}

// someKey returns the same key for the same seed, which RANDOMKEY would not.
func (s *sweeper) someKey() []byte {
	keys := append([]resp.Value{{Str: []byte("absent")}}, s.control.Value("KEYS", "*").Elems...)
	slices.SortFunc(keys, func(a, b resp.Value) int { return bytes.Compare(a.Str, b.Str) })
	return pickFrom(s.Gen, keys).Str
}

// send writes commands on a new connection, closes its sending half, and waits for the
// server to close the other. Even a blocked client is let go then.
func (s *sweeper) send(commands step) {
	var request []byte
	for _, args := range commands {
		request = resp.AppendStrings(request, args...)
	}
	conn, err := net.DialTimeout("tcp", s.servers[0].Addr(), testkit.Patience)
	var replies []byte
	if socket, ok := conn.(*net.TCPConn); ok {
		defer conn.Close()
		_ = conn.SetDeadline(time.Now().Add(testkit.Patience)) // a dead connection fails its first use
		if _, err = conn.Write(request); err == nil {
			_ = socket.CloseWrite() // it fails if the server has closed first
			replies, err = io.ReadAll(conn)
		}
	}
	if err != nil || bytes.Contains(replies, []byte("-ERR internal error")) {
		s.t.Fatalf("%v after %.80q", err, commands)
	}
	for _, server := range s.servers {
		if server.Exited() || strings.Contains(server.Log(), "panic") {
			s.t.Fatalf("a server failed after %.80q", commands)
		}
	}
}

package chaos

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"strings"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

const (
	keysPerClient = 24
	deepestBatch  = 300
	largePadding  = 100 << 10
	// replyPatience outlasts any fault, and the holding of commands in a move.
	replyPatience = 2 * testkit.Patience
)

// client owns some keys, so it knows what every reply may be. A write that was
// answered with an error may take effect once, at any later time, or never.
type client struct {
	*rand.Rand
	id        int
	fleet     *fleet
	restarts  int64    // the fleet's, when it connected
	conn      net.Conn // nil after a restart of the proxy
	reader    *resp.Reader
	registers [keysPerClient]register
	counters  [keysPerClient]counter

	request  []byte
	checks   []func(reply resp.Value) error
	sequence int

	succeeded, failed int
}

// register is a string key whose values name their client and request.
type register struct {
	value    string // "" while it is absent
	doubtful map[string]bool
}

func (r *register) observe(reply resp.Value) error {
	seen := strings.TrimRight(string(reply.Str), " ")
	if reply.Kind != resp.KindBulk && !reply.Null || seen != r.value && !r.doubtful[seen] {
		return fmt.Errorf("want %q or one of %d doubtful writes", r.value, len(r.doubtful))
	}
	delete(r.doubtful, seen)
	r.value = seen
	return nil
}

// counter is a key that only INCR changes.
type counter struct{ value, doubtful int64 }

func (c *counter) incremented(reply resp.Value) error {
	extra := reply.Int - c.value - 1
	if reply.Kind != resp.KindInt || extra < 0 || extra > c.doubtful {
		return fmt.Errorf("want %d, plus at most %d doubtful increments", c.value+1, c.doubtful)
	}
	c.value, c.doubtful = reply.Int, c.doubtful-extra
	return nil
}

func isError(reply resp.Value) bool { return reply.Kind == resp.KindError }

func mayHaveRun(failure resp.Value) bool {
	return !strings.Contains(string(failure.Str), "was not sent") && !strings.HasPrefix(string(failure.Str), "OOM")
}

func (c *client) key(kind string, i int) string { return fmt.Sprintf("%s:%d:%d", kind, c.id, i) }

// add queues a command. check is given its reply unless that is an error, and doubt,
// which may be nil, is called for an error after which the command may have run.
func (c *client) add(check func(resp.Value) error, doubt func(), args ...string) {
	c.request = resp.AppendStrings(c.request, args...)
	c.checks = append(c.checks, func(reply resp.Value) error {
		if isError(reply) {
			if c.failed++; doubt != nil && mayHaveRun(reply) {
				doubt()
			}
			return nil
		}
		c.succeeded++
		if err := check(reply); err != nil {
			return fmt.Errorf("client %d: %.40q gave %.80s: %w", c.id, args, testkit.Render(reply), err)
		}
		return nil
	})
}

func is(text string) func(resp.Value) error {
	return func(reply resp.Value) error {
		if string(reply.Str) != text {
			return fmt.Errorf("want %q", text)
		}
		return nil
	}
}

func elements(checks ...func(resp.Value) error) func(resp.Value) error {
	return func(reply resp.Value) (err error) {
		if len(reply.Elems) != len(checks) {
			return fmt.Errorf("want %d elements", len(checks))
		}
		for i, check := range checks {
			err = cmp.Or(err, check(reply.Elems[i]))
		}
		return err
	}
}

// addRandom queues a request. Low key numbers are the likelier, so that some are hot.
func (c *client) addRandom() {
	c.sequence++
	tag, i, j := fmt.Sprintf("%d/%d", c.id, c.sequence), c.IntN(1+c.IntN(keysPerClient)), c.IntN(keysPerClient)
	count := &c.counters[j]
	switch c.IntN(12) {
	case 0:
		c.add(is(tag), nil, "ECHO", tag)
	case 1:
		c.add(is(tag), nil, "EVAL", "return ARGV[1]", "1", c.key("value", i), tag)
	case 2:
		c.add(elements(c.registers[i].observe, c.registers[j].observe), nil, "MGET", c.key("value", i), c.key("value", j))
	case 3:
		c.addSwap(j, tag)
	case 4:
		c.addIncrement(j)
	case 5:
		c.add(is("OK"), nil, "MULTI")
		c.add(is("QUEUED"), nil, "INCR", c.key("count", j))
		c.add(is("QUEUED"), nil, "ECHO", tag)
		c.add(elements(count.incremented, is(tag)), func() { count.doubtful++ }, "EXEC")
	default:
		c.add(c.registers[i].observe, nil, "GET", c.key("value", i))
	}
}

func (c *client) addIncrement(i int) {
	count := &c.counters[i]
	c.add(count.incremented, func() { count.doubtful++ }, "INCR", c.key("count", i))
}

func (c *client) addSwap(i int, tag string) {
	r, value := &c.registers[i], tag
	if c.IntN(200) == 0 {
		value += strings.Repeat(" ", largePadding)
	}
	c.add(func(previous resp.Value) error {
		err := r.observe(previous)
		r.value = tag
		return err
	}, func() { r.doubtful[tag] = true }, "SET", c.key("value", i), value, "GET")
}

func newClient(seed uint64, id int, f *fleet) *client {
	c := &client{Rand: rand.New(rand.NewPCG(seed, uint64(id))), id: id, fleet: f}
	for i := range c.registers {
		c.registers[i].doubtful = map[string]bool{}
	}
	return c
}

// exchange writes all that is queued, and then reads and checks the replies.
func (c *client) exchange() error {
	defer func() { c.request, c.checks = c.request[:0], c.checks[:0] }()
	lost := c.send()
	for i, check := range c.checks {
		frame := []byte("-the proxy has gone\r\n")
		if lost == nil {
			if reply, err := c.reader.ReadFrame(); err == nil {
				frame = reply
			} else {
				lost = fmt.Errorf("client %d lacks reply %d of %d: %w", c.id, i+1, len(c.checks), err)
			}
		}
		reply, err := resp.Decode(frame)
		if err == nil {
			err = check(reply)
		}
		if err != nil {
			return err
		}
	}
	if lost != nil && c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
	return c.fleet.excuse(c.restarts, lost)
}

// send connects first if it must. Every other client speaks RESP3.
func (c *client) send() (err error) {
	if c.conn == nil {
		c.restarts = c.fleet.restarts.Load()
		if c.conn, err = net.DialTimeout("tcp", c.fleet.proxy.Addr(), testkit.Patience); err != nil {
			return err
		}
		c.reader = resp.NewReader(c.conn)
		_ = c.conn.SetDeadline(time.Now().Add(replyPatience))
		if _, err := c.conn.Write(resp.AppendStrings(nil, "HELLO", strconv.Itoa(3-c.id%2))); err != nil {
			return err
		}
		if _, err := c.reader.ReadFrame(); err != nil {
			return err
		}
	}
	_ = c.conn.SetDeadline(time.Now().Add(replyPatience)) // a dead connection fails its first use
	_, err = c.conn.Write(c.request)
	return err
}

func (c *client) randomBatch() error {
	for range 1 + c.IntN(1+c.IntN(deepestBatch)) {
		c.addRandom()
	}
	return c.exchange()
}

// audit checks every key, and reports whether no command failed.
func (c *client) audit() (complete bool, err error) {
	before := c.failed
	for i := range keysPerClient {
		c.addIncrement(i)
		c.add(c.registers[i].observe, nil, "GET", c.key("value", i))
	}
	err = c.exchange()
	return c.failed == before, err
}

// vanish connects, leaves something unfinished, and goes without reading.
func vanish(random *rand.Rand, addr string) error {
	conn, err := net.DialTimeout("tcp", addr, testkit.Patience)
	if err != nil {
		return err
	}
	defer conn.Close()
	key := "stray:" + strconv.Itoa(random.IntN(keysPerClient))
	requests := []string{
		"BLPOP " + key + ":list 0\r\n",
		"SUBSCRIBE " + key + "\r\n",
		"WATCH " + key + "\r\nMULTI\r\nSET " + key + " stray\r\n",
		"HELLO 3\r\nCLIENT TRACKING ON\r\nGET " + key + "\r\n",
		"SUNION stray:a stray:b stray:c\r\nKEYS none\r\n",
		strings.Repeat("GET value:1:0\r\nMGET value:2:0 value:3:1\r\n", 200),
		string(resp.AppendStrings(nil, "SET", key, strings.Repeat("x", largePadding)))[:1+random.IntN(largePadding)],
	}
	if _, err := conn.Write([]byte(requests[random.IntN(len(requests))] + "*2\r\n$3\r\nGE")); err != nil {
		return err
	}
	time.Sleep(time.Duration(random.IntN(20)) * time.Millisecond)
	if socket, ok := conn.(*net.TCPConn); ok && random.IntN(2) == 0 {
		return socket.SetLinger(0) // so that closing resets the connection
	}
	return nil
}

package link

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"syscall"
	"time"

	"warmfront/internal/net/resp"
)

// keepAlive finds a dead shard behind a link that no timeout watches.
const keepAlive = 15 * time.Second

// maxHandshakeString bounds what a confused peer can make a handshake buffer.
const maxHandshakeString = 64 << 10

// Refusal is a healthy shard's error reply to a command of a link's handshake.
type Refusal struct {
	Command []string
	Reply   string
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("it refused %s: %s", strings.Join(r.Command, " "), r.Reply)
}

// handshake dials, logs in and puts the connection in the state that options ask for.
// heard is told the server's run before the guard is.
func (e *Endpoint) handshake(options *Options, heard func(runID string)) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(e.fleet.ctx, e.fleet.config.Current().ShardConnectTimeout)
	defer cancel()
	vet := func(context.Context, string) error { return nil }
	if e.fleet.Guard != nil {
		vet = e.fleet.Guard(e.addr)
	}
	conn, err := e.fleet.dial(ctx, e.addr)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })
	var runID string
	err = greet(conn, e.greetings(options, &runID), options)
	if !stop() {
		err = errors.New("no answer within shard-connect-timeout")
	}
	if err == nil {
		heard(runID)
		err = vet(e.fleet.ctx, runID)
	}
	if err != nil {
		_ = conn.Close() // the handshake's error says more
		return nil, err
	}
	return conn, nil
}

// greeting is one command of a handshake and the judge of its reply.
type greeting struct {
	args  []string
	judge func(args []string, reply []byte) error
}

func (e *Endpoint) greetings(options *Options, runID *string) []greeting {
	var steps []greeting
	if auth := e.Login().Auth(); auth != nil {
		steps = append(steps, greeting{auth, loggedIn})
	}
	steps = append(steps,
		greeting{[]string{"PING"}, alive},
		greeting{[]string{"CLIENT", "SETNAME", e.fleet.clientName}, func([]string, []byte) error { return nil }})
	if e.fleet.Guard != nil {
		steps = append(steps, greeting{[]string{"INFO", "server"}, func(_ []string, reply []byte) error {
			*runID = RunID(string(reply))
			e.fleet.Releases.Note(e.addr, ReleaseOf(string(reply)))
			return nil
		}})
	}
	if options.RESP3 {
		steps = append(steps, greeting{[]string{"HELLO", "3"}, accepted})
	}
	if options.DB != 0 {
		steps = append(steps, greeting{[]string{"SELECT", strconv.Itoa(options.DB)}, accepted})
	}
	for _, args := range options.Setup {
		steps = append(steps, greeting{args, accepted})
	}
	return steps
}

// RunID finds the run_id in an answer to INFO, or gives "".
func RunID(info string) string { return infoField(info, "run_id") }

func greet(conn net.Conn, steps []greeting, options *Options) error {
	var request []byte
	for _, step := range steps {
		request = resp.AppendStrings(request, step.args...)
	}
	if _, err := conn.Write(request); err != nil {
		return err
	}
	var source io.Reader = conn
	if options.OnPush != nil {
		source = byteByByte{conn} // a push may follow the last reply at once, and is the link's to read
	}
	reader := resp.NewReader(source)
	reader.Limits.MaxBulk = maxHandshakeString
	for _, step := range steps {
		reply, err := reader.ReadFrame()
		if err != nil {
			return fmt.Errorf("no valid answer to %s: %w", step.args[0], err)
		}
		if err := step.judge(step.args, reply); err != nil {
			return err
		}
	}
	if len(reader.Buffered()) > 0 {
		return errors.New("it sent more than the handshake asked for")
	}
	return nil
}

// byteByByte is a reader that a buffered one cannot read ahead in.
type byteByByte struct{ io.Reader }

func (r byteByByte) Read(into []byte) (int, error) { return r.Reader.Read(into[:min(len(into), 1)]) }

func loggedIn(_ []string, reply []byte) error {
	if resp.IsError(reply) {
		return fmt.Errorf("it refused shard-user and shard-password: %s", resp.WithoutEcho(resp.ErrorText(reply)))
	}
	return nil
}

// alive accepts errors such as LOADING and BUSY, which clients should see as they are.
func alive(_ []string, reply []byte) error {
	switch {
	case bytes.HasPrefix(reply, []byte("-NOAUTH")):
		return errors.New("it needs a password; set shard-password, or shard-password-for if it has its own")
	case bytes.HasPrefix(reply, []byte("-DENIED")), bytes.HasPrefix(reply, []byte("-ERR max number of clients")):
		return errors.New(resp.ErrorText(reply))
	case reply[0] != resp.KindError && string(reply) != "+PONG\r\n":
		return errors.New("it did not answer PING as Redis does")
	}
	return nil
}

func accepted(args []string, reply []byte) error {
	if resp.IsError(reply) {
		return &Refusal{Command: args, Reply: resp.ErrorText(reply)}
	}
	return nil
}

func isOutOfDescriptors(err error) bool {
	return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)
}

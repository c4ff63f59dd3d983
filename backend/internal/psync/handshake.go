package psync

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"warmfront/internal/net/resp"
)

// announcedVersion is the Valkey release whose snapshots a storage node reads. Valkey sends
// a replica that announces none a format without field TTLs, or nothing.
const announcedVersion = "9.0.0"

// Request is what a replica tells its primary.
type Request struct {
	User, Password string
	// Port and IP are where the replica can be reached. An empty IP leaves it
	// to the primary to see.
	Port int
	IP   string
	// ID and Offset say what the replica has. An empty ID means nothing.
	ID     string
	Offset int64
	// Failover asks the other side, a replica of ours, to become the primary.
	Failover bool
}

// Answer is how the primary goes on.
type Answer struct {
	// Full says that a snapshot comes first; see ReceiveSnapshot.
	Full bool
	// ID and Offset say where the stream of commands starts.
	ID     string
	Offset int64
}

func exchange(in *bufio.Reader, out io.Writer, args ...string) (reply string, err error) {
	if _, err := out.Write(resp.AppendStrings(nil, args...)); err != nil {
		return "", err
	}
	return readLine(in)
}

// Introduce is the part of a replica's handshake that comes before PSYNC.
func Introduce(in *bufio.Reader, out io.Writer, request Request) error {
	for _, step := range request.introduction() {
		reply, err := exchange(in, out, step.args...)
		if err != nil {
			return err
		}
		if step.required && reply[0] != '+' {
			return refusal(step.args[0], reply)
		}
	}
	return nil
}

// AskHistory reads the primary's history from its INFO, as PSYNC's answer leaves out
// the past. It returns the zero value if the primary will not tell.
func AskHistory(in *bufio.Reader, out io.Writer) (history History, err error) {
	const longestInfo = 1 << 20
	header, err := exchange(in, out, "INFO", "replication")
	if err != nil || header[0] != '$' {
		return history, err
	}
	size, err := strconv.Atoi(header[1:])
	if err != nil || size < 0 || size > longestInfo {
		return history, refusal("INFO", header)
	}
	text := make([]byte, size+len("\r\n"))
	if _, err := io.ReadFull(in, text); err != nil {
		return history, err
	}
	for line := range strings.Lines(string(text)) {
		switch name, value, _ := strings.Cut(strings.TrimSpace(line), ":"); name {
		case "master_replid":
			history.ID = value
		case "master_replid2":
			history.PreviousID = value
		case "second_repl_offset":
			nextByte, _ := strconv.ParseInt(value, 10, 64)
			history.ForkOffset = nextByte - 1
		}
	}
	return history, nil
}

// Ask sends PSYNC.
func Ask(in *bufio.Reader, out io.Writer, request Request) (Answer, error) {
	reply, err := exchange(in, out, request.command()...)
	if err != nil {
		return Answer{}, err
	}
	return request.parseAnswer(reply)
}

type step struct {
	args     []string
	required bool // older primaries refuse the others, and work without them
}

func (r Request) introduction() []step {
	var steps []step
	switch {
	case r.Password != "" && r.User != "":
		steps = append(steps, step{[]string{"AUTH", r.User, r.Password}, true})
	case r.Password != "":
		steps = append(steps, step{[]string{"AUTH", r.Password}, true})
	}
	steps = append(steps, step{args: []string{"REPLCONF", "listening-port", strconv.Itoa(r.Port)}})
	if r.IP != "" {
		steps = append(steps, step{args: []string{"REPLCONF", "ip-address", r.IP}})
	}
	return append(steps,
		step{args: []string{"REPLCONF", "capa", "eof", "capa", "psync2"}},
		step{args: []string{"REPLCONF", "version", announcedVersion}})
}

func (r Request) command() []string {
	if r.ID == "" {
		return []string{"PSYNC", "?", "-1"}
	}
	args := []string{"PSYNC", r.ID, strconv.FormatInt(r.Offset+1, 10)}
	if r.Failover {
		args = append(args, "FAILOVER")
	}
	return args
}

func (r Request) parseAnswer(reply string) (Answer, error) {
	verb, rest, _ := strings.Cut(reply, " ")
	id, offsetText, _ := strings.Cut(rest, " ")
	switch {
	case verb == "+CONTINUE" && r.ID != "" && id == "":
		return Answer{ID: r.ID, Offset: r.Offset}, nil
	case verb == "+CONTINUE" && r.ID != "" && len(id) == IDLength:
		return Answer{ID: id, Offset: r.Offset}, nil
	case verb == "+FULLRESYNC" && len(id) == IDLength:
		if offset, err := strconv.ParseUint(offsetText, 10, 62); err == nil {
			return Answer{Full: true, ID: id, Offset: int64(offset)}, nil
		}
	}
	return Answer{}, refusal("PSYNC", reply)
}

func refusal(name, reply string) error {
	hint := ""
	if name == "AUTH" || strings.HasPrefix(reply, "-NOAUTH") || strings.HasPrefix(reply, "-NOPERM") {
		hint = "; check masteruser and masterauth"
	}
	return fmt.Errorf("the primary answered %s with %.200q%s", name, resp.WithoutEcho(reply), hint)
}

// readLine returns the next line that is not empty. A primary sends empty ones
// to show that it is alive while it prepares a snapshot.
func readLine(in *bufio.Reader) (string, error) {
	for {
		line, err := in.ReadSlice('\n')
		if err != nil {
			return "", err
		}
		if text := strings.TrimRight(string(line), "\r\n"); text != "" {
			return text, nil
		}
	}
}

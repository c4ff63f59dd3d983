package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/format/mark"
	"warmfront/internal/net/link"
)

// Reach is how a node took a probe.
type Reach uint8

// The ways in which a probe can end.
const (
	Unprobed Reach = iota
	Answered
	// Objected is an error reply, such as BUSY or NOAUTH: the node lives.
	Objected
	// Refused is a connection that was refused or cut.
	Refused
	// Silent is a timeout, or a failure that says nothing about the node itself.
	Silent
)

// Report is what one probe learned. All after Err is valid only if the node Answered.
type Report struct {
	Reach Reach
	Err   error

	RunID      string
	Release    link.Release
	Cluster    bool
	Loading    bool
	AppendOnly bool
	Keys       int64
	Lasting    int64 // keys without an expiry
	KeysByDB   map[int]int64
	Memory     int64
	MaxMemory  int64 // 0 is no limit
	Evicted    int64 // keys, in this run
	Evicts     bool  // its policy drops keys at MaxMemory
	// Marks is those of all fleets. MarksKnown is false if the node would not list them.
	Marks      []mark.Mark
	MarksKnown bool

	// Snapshots grows with each snapshot that is begun, and Saving says that one is under way.
	Snapshots int64
	Saving    bool
	// DiskFault says that the last write of its log or of a snapshot failed.
	DiskFault bool

	// Diverged says that a storage node could not apply a command from its primary, or load its
	// snapshot. It may have restarted as a primary since.
	Diverged bool
	// Skipped counts the commands from a primary that a stock server has failed to apply, as an older
	// release does with newer ones. It goes on as if it had them, and a full sync does not clear the count.
	Skipped int64

	IsReplica bool
	// History names the replication stream that the node is on, and Offset is its
	// place there. A promoted or restarted node may continue an Earlier one,
	// which it left at Fork.
	History, Earlier string
	Offset, Fork     int64

	// For a replica:
	Follows  string // HOST:PORT
	Linked   bool
	Quiet    time.Duration // how long a standing link has carried nothing
	Unlinked time.Duration // how long the link has been down; negative if it never stood
	Priority int           // lower is better; 0 must not be promoted
	// SyncRefused says that a storage node will not copy its primary until it is told to.
	SyncRefused bool
}

// On returns how much of a replication stream the node has, if that is known.
func (r *Report) On(history string) (offset int64, known bool) {
	switch {
	case history == "":
		return 0, false
	case r.History == history:
		return r.Offset, true
	case r.Earlier == history:
		return r.Fork, true
	}
	return 0, false
}

// Probe asks a node how it is, and shows it this proxy's epoch.
func (c *Clients) Probe(ctx context.Context, addr string, epoch uint64) Report {
	for {
		report := c.probeOnce(ctx, addr, epoch)
		if !Interrupted(report.Err) {
			return report
		}
		if ctx.Err() != nil || c.closed() {
			return Report{Reach: Silent, Err: cmp.Or(ctx.Err(), context.Canceled)}
		}
	}
}

// Interrupted reports whether a call failed because this proxy closed the client under it,
// which says nothing about the node.
func Interrupted(err error) bool {
	return errors.Is(err, redis.ErrClosed) || errors.Is(err, net.ErrClosed)
}

// ErrNoInfo is that of a node which lives, but may not be asked how it is.
var ErrNoInfo = errors.New("`shard-user` may not run INFO, so commands are forwarded but the node is neither checked nor failed over; give it +info")

func (c *Clients) probeOnce(ctx context.Context, addr string, epoch uint64) Report {
	pipeline := c.Admin(addr).Pipeline()
	pipeline.Do(ctx, "CLIENT", "SETNAME", c.self.nameAt(epoch))
	info := pipeline.Info(ctx)
	libraries := pipeline.FunctionList(ctx, redis.FunctionListQuery{LibraryNamePattern: mark.Pattern, WithCode: true})
	_, err := pipeline.Exec(ctx)
	if Interrupted(libraries.Err()) {
		return Report{Reach: Silent, Err: libraries.Err()}
	}
	if refusal := info.Err(); refusal != nil && strings.HasPrefix(refusal.Error(), "NOPERM") {
		return Report{Reach: Objected, Err: fmt.Errorf("%w (%w)", ErrNoInfo, refusal)}
	}
	if info.Val() != "" { // a node that refuses names or functions is still well
		report := ParseReport(info.Val())
		report.MarksKnown = libraries.Err() == nil
		for _, library := range libraries.Val() {
			if m, ok := mark.Parse(library.Code); ok {
				report.Marks = append(report.Marks, m)
			}
		}
		return report
	}
	if err == nil {
		err = errors.New("its answer to INFO is empty")
	}
	report := Report{Reach: reachOf(err), Err: err}
	if report.Reach == Refused {
		c.Forget(addr) // after many failed dials, go-redis would try only once a second
	}
	return report
}

func reachOf(err error) Reach {
	if _, replied := errors.AsType[redis.Error](err); replied {
		return Objected
	}
	for _, refusal := range []error{syscall.ECONNREFUSED, syscall.ECONNRESET, syscall.EPIPE, syscall.ENOENT, io.EOF, io.ErrUnexpectedEOF} {
		if errors.Is(err, refusal) {
			return Refused
		}
	}
	return Silent
}

// ParseReport reads the answer to INFO.
func ParseReport(info string) Report {
	fields, r := map[string]string{}, Report{Reach: Answered, Release: link.ReleaseOf(info), KeysByDB: map[int]int64{}}
	for line := range strings.Lines(info) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		fields[name] = value
		if db, err := strconv.Atoi(strings.TrimPrefix(name, "db")); err == nil {
			keys, rest, _ := strings.Cut(strings.TrimPrefix(value, "keys="), ",")
			expiring, _, _ := strings.Cut(strings.TrimPrefix(rest, "expires="), ",")
			r.Lasting += integer(keys) - integer(expiring)
			r.KeysByDB[db] = integer(keys)
			r.Keys += integer(keys)
		}
	}
	seconds := func(name string) time.Duration { return time.Duration(integer(fields[name])) * time.Second }
	r.RunID, r.Cluster, r.Memory = fields["run_id"], fields["cluster_enabled"] == "1", integer(fields["used_memory"])
	r.MaxMemory, r.Evicts = integer(fields["maxmemory"]), strings.Contains(fields["maxmemory_policy"], "-")
	r.Loading, r.AppendOnly = fields["loading"] == "1", fields["aof_enabled"] == "1"
	r.History, r.Earlier, r.Offset = fields["master_replid"], fields["master_replid2"], integer(fields["master_repl_offset"])
	if r.Fork = integer(fields["second_repl_offset"]) - 1; strings.Trim(r.Earlier, "0") == "" {
		r.Earlier = ""
	}
	r.Evicted = integer(fields["evicted_keys"])
	r.Snapshots, r.Saving = integer(fields["rdb_saves"])+integer(fields["rdb_last_save_time"]), fields["rdb_bgsave_in_progress"] == "1"
	r.DiskFault = fields["rdb_last_bgsave_status"] == "err" ||
		r.AppendOnly && (fields["aof_last_write_status"] == "err" || fields["aof_last_bgrewrite_status"] == "err")
	r.Diverged = fields["replica_diverged"] != "" || fields["master_sync_unreadable"] != ""
	if fields["warmfront_version"] == "" {
		r.Skipped = integer(fields["unexpected_error_replies"])
	}
	if r.IsReplica = fields["role"] == "slave"; r.IsReplica {
		r.Follows, r.Linked = net.JoinHostPort(fields["master_host"], fields["master_port"]), fields["master_link_status"] == "up"
		r.Quiet, r.Unlinked = seconds("master_last_io_seconds_ago"), seconds("master_link_down_since_seconds")
		r.Priority, r.SyncRefused = int(integer(fields["slave_priority"])), fields["master_sync_refused"] != ""
	}
	return r
}

// Package reading is what a server's counters say at one moment. A server fills
// a Reading in; the metrics and the dashboard present it.
//
// A Reading is a copy, and belongs to whoever asked for it.
package reading

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/server/histogram"
	"warmfront/internal/server/slowlog"
)

// Reading is one server's counters. Either Proxy or Storage is set.
type Reading struct {
	Time        time.Time
	RunID, Addr string
	// Unready says why the server should get no traffic, or is "".
	Unready string

	Clients, BlockedClients          int
	BufferedBytes                    int64
	Connections, RejectedConnections uint64
	BytesIn, BytesOut                uint64
	Commands                         []Command // those that have been used
	ErrorsByCode                     map[string]uint64
	Slow                             []slowlog.Entry // newest first

	Proxy   *Proxy
	Storage *Storage
}

// Command is the counters of one command. Calls includes Failed, but not Rejected.
type Command struct {
	Name                    string
	Blocking                bool // it may wait for other clients
	Calls, Failed, Rejected uint64
	Latency                 histogram.Durations
}

// Proxy is what only a proxy has.
type Proxy struct {
	Fleet   fleetstatus.Status
	Traffic map[string]*Traffic // for each shard of Fleet, by name
	Hot     HotTier
	HotKeys []HotKey // busiest first
}

// Traffic is what a proxy has sent to one shard.
type Traffic struct {
	Errors   uint64              // error replies
	Failures uint64              // commands that got no reply
	Latency  histogram.Durations // one for each reply
}

// HotTier is the counters of a proxy's local copies.
type HotTier struct {
	Hits, Misses                              uint64
	Fills, Invalidations, Barriers, Evictions uint64
	Keys                                      int
	Memory, MaxMemory                         int64
}

// HotKey is one of a proxy's busiest keys.
type HotKey struct {
	DB            int
	Key, Shard    string
	Reads, Writes float64 // commands a second
	Local         bool    // its reads are answered from a copy
	Status        string  // why not, otherwise
}

// Storage is what only a storage node has.
type Storage struct {
	// Info is the fields of INFO that come from the engine, persistence and
	// replication. It is empty while a script keeps the engine busy.
	Info map[string]string
}

// ParseStorage reads the text of an INFO reply.
func ParseStorage(text string) *Storage {
	s := &Storage{Info: map[string]string{}}
	for line := range strings.Lines(text) {
		if name, value, ok := strings.Cut(strings.TrimSpace(line), ":"); ok {
			s.Info[name] = value
		}
	}
	return s
}

// Part returns one number from an INFO value such as "keys=3,expires=1", or 0.
func Part(value, name string) float64 {
	for part := range strings.SplitSeq(value, ",") {
		if digits, found := strings.CutPrefix(part, name+"="); found {
			number, _ := strconv.ParseFloat(digits, 64)
			return number
		}
	}
	return 0
}

// Reader takes a reading. Any goroutine may call it, except an event loop's.
type Reader func(context.Context) (*Reading, error)

// errNoAnswer is a Reader's failure.
var errNoAnswer = errors.New("the server did not report its counters in time; it is stopping, or held up by a slow command")

// patience is less than Prometheus's default scrape timeout.
const patience = 8 * time.Second

// Await makes a Reader's answer out of steps that run on other goroutines. start
// must not block. A stopped event loop never calls done, so the wait is bounded.
func Await(ctx context.Context, start func(done func(*Reading))) (*Reading, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	answer := make(chan *Reading, 1)
	start(func(r *Reading) { answer <- r })
	select {
	case r := <-answer:
		return r, nil
	case <-ctx.Done():
		return nil, errNoAnswer
	}
}

package dashboard

import (
	"strings"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/admin/reading"
	"warmfront/internal/server/histogram"
	"warmfront/internal/server/slowlog"
	"warmfront/internal/server/version"
)

// buckets is the counts of a histogram; bucket i holds durations below 2^i µs.
type buckets = [histogram.Buckets]uint64

// state is what the page polls. It is private to the page, which ships with it.
type state struct {
	Time     int64          `json:"time"` // Unix milliseconds
	RunID    string         `json:"runId"`
	Version  string         `json:"version"`
	Addr     string         `json:"addr"`
	Unready  string         `json:"unready"`
	Redacted bool           `json:"redacted"`
	Clients  int            `json:"clients"`
	Errors   uint64         `json:"errors"`
	Commands []commandState `json:"commands"`
	Slow     []slowState    `json:"slow"`

	Proxy   *proxyState       `json:"proxy,omitempty"`
	Storage map[string]string `json:"storage,omitzero"`
}

type commandState struct {
	Name     string  `json:"name"`
	Blocking bool    `json:"blocking"` // its time may be spent waiting, by the client's choice
	Errors   uint64  `json:"errors"`
	Latency  buckets `json:"latency"`
}

type slowState struct {
	Time    int64  `json:"time"`
	Micros  int64  `json:"micros"`
	Command string `json:"command"`
	Args    string `json:"args"`
	Client  string `json:"client"`
}

type proxyState struct {
	Placement    string                `json:"placement"`
	Shards       []shardState          `json:"shards"`
	Move         *fleetstatus.Move     `json:"move"`
	Warnings     []fleetstatus.Warning `json:"warnings"`
	Hits         uint64                `json:"hits"`
	HotMemory    int64                 `json:"hotMemory"`
	HotMaxMemory int64                 `json:"hotMaxMemory"`
	HotKeys      []keyState            `json:"hotKeys"`
}

type shardState struct {
	fleetstatus.Shard
	Errors  uint64  `json:"errors"` // error replies, and commands that got no reply
	Latency buckets `json:"latency"`
}

type keyState struct {
	Key    *string `json:"key"` // nil if redacted
	DB     int     `json:"db"`
	Shard  string  `json:"shard"`
	Reads  float64 `json:"reads"`
	Writes float64 `json:"writes"`
	Local  bool    `json:"local"`
	Status string  `json:"status"`
}

func newState(r *reading.Reading, showData bool) *state {
	s := &state{
		Time: r.Time.UnixMilli(), RunID: r.RunID, Version: version.Warmfront, Addr: r.Addr, Unready: r.Unready,
		Redacted: !showData, Clients: r.Clients, Commands: []commandState{}, Slow: []slowState{},
	}
	for _, count := range r.ErrorsByCode {
		s.Errors += count
	}
	for i := range r.Commands {
		c := &r.Commands[i]
		s.Commands = append(s.Commands, commandState{c.Name, c.Blocking, c.Failed + c.Rejected, c.Latency.Counts})
	}
	for _, entry := range r.Slow {
		s.Slow = append(s.Slow, newSlowState(entry, showData))
	}
	if r.Proxy != nil {
		s.Proxy = newProxyState(r.Proxy, showData)
	} else {
		s.Storage = r.Storage.Info
	}
	return s
}

func newSlowState(entry slowlog.Entry, showData bool) slowState {
	s := slowState{Time: entry.Time.UnixMilli(), Micros: entry.Duration.Microseconds()}
	for i, arg := range entry.Args {
		if i == 0 {
			s.Command = printable(arg)
		} else if showData {
			s.Args += " " + quoteIfNeeded(arg)
		}
	}
	if showData {
		if s.Client = entry.ClientAddr; entry.ClientName != "" {
			s.Client = printable(entry.ClientName)
		}
	}
	return s
}

func newProxyState(p *reading.Proxy, showData bool) *proxyState {
	s := &proxyState{
		Placement: p.Fleet.Placement, Move: p.Fleet.Move, Warnings: append([]fleetstatus.Warning{}, p.Fleet.Warnings...),
		Hits: p.Hot.Hits, HotMemory: p.Hot.Memory, HotMaxMemory: p.Hot.MaxMemory, HotKeys: []keyState{},
	}
	if s.Move != nil && s.Move.Problem != "" && !showData {
		move := *s.Move
		move.Problem = "see `warmfront shard list`" // the text may name a key
		s.Move = &move
	}
	for _, shard := range p.Fleet.Shards {
		traffic := p.Traffic[shard.Name]
		s.Shards = append(s.Shards, shardState{shard, traffic.Errors + traffic.Failures, traffic.Latency.Counts})
	}
	for _, key := range p.HotKeys {
		shown := keyState{DB: key.DB, Shard: key.Shard, Reads: key.Reads, Writes: key.Writes, Local: key.Local, Status: key.Status}
		if showData {
			shown.Key = new(keyName(key.Key))
		} else {
			shown.Status, _, _ = strings.Cut(key.Status, ": ") // a shard's error follows, and may quote the key
		}
		s.HotKeys = append(s.HotKeys, shown)
	}
	return s
}

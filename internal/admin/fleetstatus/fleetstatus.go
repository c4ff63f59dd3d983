// Package fleetstatus is what a proxy tells about its fleet. The router fills these
// types in; WARMFRONT SHARD, `warmfront shard --json` and the dashboard give them
// as JSON, so fields may be added but not changed.
//
// A value belongs to whoever asked for it.
package fleetstatus

// Status is a fleet as one proxy sees it.
type Status struct {
	Epoch     uint64 `json:"epoch"`
	Source    string `json:"source"` // where the topology is kept
	Placement string `json:"placement"`
	// Controller says that this proxy carries out moves and failovers.
	Controller bool `json:"controller"`
	// Proxies counts those registered in the store; 0 if it cannot be reached.
	Proxies int     `json:"proxies"`
	Shards  []Shard `json:"shards"`
	Pins    []Pin   `json:"pins,omitempty"`
	DBPins  []DBPin `json:"db_pins,omitempty"`
	Move    *Move   `json:"move,omitempty"`
	// Cancelled is the epoch at which the last cancelled move began.
	Cancelled uint64 `json:"cancelled,omitempty"`
	// Warnings is what endangers the fleet's data and concerns no single shard.
	Warnings []Warning `json:"warnings,omitempty"`
}

// Warning is a standing danger. Kind is a fixed word, fit for a metric's label.
type Warning struct {
	Kind string `json:"kind"`
	Text string `json:"text"`
}

// Shard is one shard. During a move, its share is the one that it is getting.
type Shard struct {
	Name       string `json:"name"`
	State      State  `json:"state"`
	Weight     int    `json:"weight"` // 0 for a shard that is being removed
	Slots      int    `json:"slots"`
	SlotRanges string `json:"slot_ranges,omitempty"` // such as "0-5,9"
	Primary    Node   `json:"primary"`
	Replicas   []Node `json:"replicas,omitempty"`
	// Problem says why a shard is not served, or why it has not failed over.
	Problem string `json:"problem,omitempty"`
}

// State is the health of a shard or node.
type State string

// The states.
const (
	Unknown   State = "unknown" // not yet probed
	Up        State = "up"
	Down      State = "down"
	Switching State = "switching" // a shard whose primary is changing
	Unlinked  State = "unlinked"  // a replica that answers but has no link to a primary
)

// Node is one server, as last probed.
type Node struct {
	Addr   string `json:"addr"`
	State  State  `json:"state"`
	Keys   int64  `json:"keys"`
	Memory int64  `json:"memory"`
	Offset int64  `json:"offset"` // in the replication stream
}

// Pin keeps the keys with a prefix on one shard.
type Pin struct {
	Prefix string `json:"prefix"`
	Shard  string `json:"shard"`
}

// DBPin keeps a database on one shard.
type DBPin struct {
	DB    int    `json:"db"`
	Shard string `json:"shard"`
}

// Move is a running move.
type Move struct {
	Phase string `json:"phase"`
	Slots int    `json:"slots"` // how many change owner
	Progress
	// Away names the shards without which the move cannot end.
	Away []string `json:"away,omitempty"`
	// Lists names the hidden keys that a database of a shard may have for the move, and
	// Originals the sets that have a member for each original that is kept under a hidden name.
	Lists     []string `json:"-"`
	Originals []string `json:"-"`
}

// Progress is how far the controller has come with a move since it took it up.
type Progress struct {
	Began uint64 `json:"began"` // the epoch at which the move began
	// Scanned of Total keys on the sources have been looked at, and Moved of those
	// moved. Keys that clients' commands moved first are not counted.
	Scanned int64 `json:"scanned"`
	Total   int64 `json:"total"`
	Moved   int64 `json:"moved"`
	// Problem says what the move is waiting for, if it is stuck.
	Problem string `json:"problem,omitempty"`
}

// Plan is the answer to a change: what it does or, in a dry run, would do.
type Plan struct {
	DryRun bool `json:"dry_run"`
	// Epoch is the one that holds the change.
	Epoch uint64 `json:"epoch"`
	// Moves says that keys change shard. Slots is exact, and Keys an estimate.
	Moves bool  `json:"moves"`
	Slots int   `json:"slots"`
	Keys  int64 `json:"keys"`
	// Primary is the node that a failover promotes.
	Primary string `json:"primary,omitempty"`
	// Shares is each shard's part of the layout afterwards.
	Shares []Share `json:"shares,omitempty"`
	// Findings is what the checks before the change objected to.
	Findings []Finding `json:"findings,omitempty"`
	// Notes is what else the operator should know, such as what a forced change loses.
	Notes []string `json:"notes,omitempty"`
}

// Finding is a risk in a change. It stops the change unless that is forced.
type Finding struct {
	Check Check  `json:"check"`
	Text  string `json:"text"`
}

// Check is a kind of Finding.
type Check string

// The checks.
const (
	Room       Check = "room"
	Eviction   Check = "eviction"
	Durability Check = "durability"
	Rights     Check = "rights"
	Formats    Check = "formats"
	Identity   Check = "identity" // a node is not known to hold the shard's data, or all of it
)

// Share is a shard's part of a layout.
type Share struct {
	Name   string `json:"name"`
	Weight int    `json:"weight"`
	Slots  int    `json:"slots"`
}

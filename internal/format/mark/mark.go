// Package mark is the note that a controller keeps with a shard's data, to say whose
// the data is and how recent.
//
// A mark is a function library. Redis saves and replicates those with the keys, but
// leaves them alone when it evicts or flushes, and they are not in the keyspace. So a
// node that restarts from its files, or is copied, shows the mark of that moment.
// A server has at most one mark of each fleet.
//
// The package has no state.
package mark

import (
	"encoding/json"
	"fmt"
	"strings"
)

const (
	// Prefix starts the name of a mark's library and of its one function.
	Prefix = "warmfront_mark_"
	// Pattern matches those names in FUNCTION LIST.
	Pattern = Prefix + "*"

	version = 1
	comment = "\n-- "
)

// Mark is what one fleet says of a server's data. Fields may be added but not changed.
type Mark struct {
	Version int    `json:"version"`
	Fleet   string `json:"fleet"` // letters and digits
	Shard   string `json:"shard"`
	// Serial grows whenever some copy of the shard is left behind, as by a failover. Of
	// two copies of one shard, that with the lower serial may lack writes that the other has.
	Serial uint64 `json:"serial"`
	// Layout is a digest of the fleet's placement, which has Shards shards and has held
	// since the topology's epoch was LayoutEpoch.
	Layout      string `json:"layout"`
	LayoutEpoch uint64 `json:"layout_epoch"`
	Shards      int    `json:"shards"`
	// Replaces lists, as FLEET@LAYOUTEPOCH, the fleets that this one has taken the servers from.
	Replaces string `json:"replaces,omitempty"`
	// Tentative says that the layout was used although the keys lay otherwise, so it
	// is no evidence against another.
	Tentative bool `json:"tentative,omitempty"`
	// Reshaped says that the fleet has had another layout, which its settings cannot tell.
	Reshaped bool `json:"reshaped,omitempty"`
	// Peers lists, as DIGEST@SERIAL, the serials above 1 that the fleet's other shards have
	// borne, by a digest of their names. A server with a lower one has been left behind.
	Peers string `json:"peers,omitempty"`
	// Pool is the one database of a fleet that was a twemproxy pool, and otherwise empty.
	Pool string `json:"pool,omitempty"`
}

// Library returns the name of a fleet's mark.
func Library(fleet string) string { return Prefix + fleet }

// IsLibrary reports whether a library is a mark, and so not a client's.
func IsLibrary(name string) bool { return strings.HasPrefix(name, Prefix) }

// Code returns the argument of FUNCTION LOAD that stores the mark.
func (m Mark) Code() string {
	m.Version = version
	text, _ := json.Marshal(m) // plain fields cannot fail, and the text is one line
	name := Library(m.Fleet)
	return fmt.Sprintf("#!lua name=%s%s%s\nredis.register_function('%s', function() return 1 end)\n", name, comment, text, name)
}

// Parse reads a library's code, and reports whether it is a mark.
func Parse(code string) (m Mark, ok bool) {
	header, rest, _ := strings.Cut(code, comment)
	text, _, _ := strings.Cut(rest, "\n")
	if json.Unmarshal([]byte(text), &m) != nil || m.Version < 1 || header != "#!lua name="+Library(m.Fleet) {
		return Mark{}, false
	}
	return m, true
}

// Find returns a fleet's mark among those of one server.
func Find(marks []Mark, fleet string) (m Mark, found bool) {
	for _, m := range marks {
		if m.Fleet == fleet {
			return m, true
		}
	}
	return Mark{}, false
}

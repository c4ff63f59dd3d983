// Package psync holds the parts of Redis's replication protocol that need no
// server: the names of a data set's history, the backlog of its latest changes,
// and both ends of a snapshot transfer.
//
// An offset counts the bytes of the replication stream so far. Only the PSYNC
// command and INFO count from one, naming the next byte instead.
//
// A Backlog may be used from any goroutine; everything else belongs to one.
package psync

import (
	"crypto/rand"
	"encoding/hex"
	"strings"
)

// IDLength is the length of a replication ID and of a transfer's end mark.
const IDLength = 40

// NewID returns a random replication ID.
func NewID() string {
	var id [IDLength / 2]byte
	_, _ = rand.Read(id[:]) // never fails
	return hex.EncodeToString(id[:])
}

// History names the stream that produced a data set. Two servers with the same
// ID and offset hold the same data.
type History struct {
	ID string
	// PreviousID is the name the stream had up to ForkOffset, before the last
	// promotion. It lets the old primary's other replicas continue here.
	PreviousID string
	ForkOffset int64
}

// NewHistory returns a history called id that has no past.
func NewHistory(id string) History {
	const never = -2 // INFO adds one, and shows -1
	return History{ID: id, PreviousID: strings.Repeat("0", IDLength), ForkOffset: never}
}

// Fork continues the history from offset under a new name.
func (h History) Fork(id string, offset int64) History {
	return History{ID: id, PreviousID: h.ID, ForkOffset: offset}
}

// Includes reports whether a replica that followed id up to offset has seen
// nothing but this history.
func (h History) Includes(id string, offset int64) bool {
	return strings.EqualFold(id, h.ID) || (strings.EqualFold(id, h.PreviousID) && offset <= h.ForkOffset)
}

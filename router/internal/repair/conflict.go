package repair

import (
	"strings"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/transfer"
)

// ConflictOf returns the key that a conflict name holds a second value of.
func ConflictOf(name string) (key string, isConflict bool) {
	rest, prefixed := strings.CutPrefix(name, transfer.ConflictPrefix+"{")
	_, key, found := strings.Cut(rest, "}:")
	return key, prefixed && found
}

// NewConflict describes a key that has a second value under another name.
func NewConflict(db int, key, keptAs string) fleetstatus.Conflict {
	return fleetstatus.Conflict{DB: db, Key: key, Exact: []byte(key), KeptAs: keptAs, ExactKeptAs: []byte(keptAs)}
}

func recordConflict(r *fleetstatus.Repair, db int, key, keptAs string) {
	if r.Conflicting++; len(r.Conflicts) < listed {
		r.Conflicts = append(r.Conflicts, NewConflict(db, key, keptAs))
	}
}

package replication

import (
	"errors"
	"time"

	"warmfront/backend/internal/psync"
	"warmfront/internal/format/rdb"
)

const (
	firstTransferPause   = time.Second
	longestTransferPause = time.Minute
	// steadyAfter is how long a link must stand for its earlier troubles to be forgotten.
	steadyAfter = 5 * time.Minute
)

var errPausing = errors.New("waiting before asking for another full transfer")

// pacing spaces out the full transfers that one primary is asked for, as each costs it a snapshot.
type pacing struct {
	primaryID string
	transfers int           // in a row, with no continuation between them
	futile    time.Duration // the last pause after a fault that trying again is unlikely to mend
	until     time.Time
}

// note takes in a connection that got an answer to PSYNC, was in step for a while, and has ended.
func (p *pacing) note(answer psync.Answer, inStep time.Duration, cause error, now time.Time) {
	if answer.ID != p.primaryID || inStep >= steadyAfter {
		*p = pacing{primaryID: answer.ID}
	}
	if p.transfers++; !answer.Full || inStep >= steadyAfter {
		p.transfers = 0
	}
	const mostDoublings = 16
	switch {
	case errors.Is(cause, errRefused): // the guard has pauses of its own
		p.transfers = 0
	case errors.Is(cause, errDiverged) || rdb.AsUnsupported(cause) != nil:
		p.transfers, p.futile = 0, min(max(2*p.futile, firstRefusalPause), longestRefusalPause)
		p.until = now.Add(p.futile)
	case p.transfers > 1:
		p.until = now.Add(min(firstTransferPause<<min(p.transfers-2, mostDoublings), longestTransferPause))
	}
}

// left returns how long a primary is still to be left alone. primaryID is empty if unknown.
func (p *pacing) left(primaryID string, now time.Time) time.Duration {
	if primaryID != "" && primaryID != p.primaryID {
		return 0
	}
	return max(p.until.Sub(now), 0)
}

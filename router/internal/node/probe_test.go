package node

import (
	"fmt"
	"io"
	"net"
	"testing"

	"github.com/redis/go-redis/v9"
)

func TestOnlyAClientClosedHereIsAnInterruption(t *testing.T) {
	for err, want := range map[error]bool{redis.ErrClosed: true, fmt.Errorf("read: %w", net.ErrClosed): true, io.EOF: false} {
		if Interrupted(err) != want {
			t.Errorf("Interrupted(%v) is not %t", err, want)
		}
	}
}

func TestAReportShowsWhichReplicasLackWrites(t *testing.T) {
	const storage = "warmfront_version:1\n"
	for info, want := range map[string]Report{
		"unexpected_error_replies:2":           {Skipped: 2},
		storage + "unexpected_error_replies:2": {},
		storage + "replica_diverged:why":       {Diverged: true},
		storage + "master_sync_unreadable:why": {Diverged: true},
	} {
		if got := ParseReport(info); got.Skipped != want.Skipped || got.Diverged != want.Diverged {
			t.Errorf("%q gave Skipped %d and Diverged %t", info, got.Skipped, got.Diverged)
		}
	}
}

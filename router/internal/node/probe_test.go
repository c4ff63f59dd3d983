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

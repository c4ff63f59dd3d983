package transfer

import (
	"errors"
	"fmt"

	"warmfront/internal/info"
	"warmfront/router/internal/node"
)

// ErrNoRoom means that a server would have to evict keys to take more.
var ErrNoRoom = errors.New("it has no room")

// transitFactor is how many times its size a value takes on arrival: as input, as a
// queued command and as a key.
const transitFactor = 3

// Usable returns how much of a limit on memory a move may fill. The rest is for clients.
func Usable(maxMemory int64) int64 { return maxMemory - maxMemory/10 }

// memory is a server's answer to INFO memory.
type memory node.Info

// evicts reports whether the server drops keys at its limit. Any other refuses writes, which is safe.
func (m memory) evicts() bool {
	return node.Info(m).Int("maxmemory") > 0 && node.Info(m).Text("maxmemory_policy") != "noeviction"
}

// room returns an error unless the server can take that many more bytes.
func (m memory) room(bytes int64) error {
	used, limit := node.Info(m).Int("used_memory")-node.Info(m).Int("mem_not_counted_for_evict"), node.Info(m).Int("maxmemory")
	if limit == 0 || used+bytes <= Usable(limit) {
		return nil
	}
	return fmt.Errorf("%w for %s more, with %s of its maxmemory of %s in use", ErrNoRoom, info.HumanBytes(bytes), info.HumanBytes(used), info.HumanBytes(limit))
}

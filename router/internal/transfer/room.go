package transfer

import (
	"errors"
	"fmt"

	"warmfront/internal/server/info"
	"warmfront/router/internal/node"
)

// ErrNoRoom means that a server would have to evict keys, or refuse its clients, to take more.
var ErrNoRoom = errors.New("it has no room")

// transitFactor is how many times its size a value takes on arrival: as input, as a
// queued command and as a key.
const transitFactor = 3

// Usable returns how much of a limit on memory a move may fill. The rest is for clients.
func Usable(maxMemory int64) int64 { return maxMemory - maxMemory/10 }

// room returns an error unless a server that answers INFO memory thus can take that many more bytes.
func (t *Transfer) room(memory node.Info, bytes int64) error {
	used, limit := memory.Int("used_memory")-memory.Int("mem_not_counted_for_evict"), memory.Int("maxmemory")
	if limit == 0 || used+bytes <= Usable(limit) || t.Brim && used+bytes <= limit {
		return nil
	}
	return fmt.Errorf("%w for %s more, with %s of its maxmemory of %s in use", ErrNoRoom, info.HumanBytes(bytes), info.HumanBytes(used), info.HumanBytes(limit))
}

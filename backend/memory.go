package backend

import (
	"fmt"

	"warmfront/internal/net/resp"
	"warmfront/internal/server/heap"
	"warmfront/internal/server/info"
)

// heapHeadroom is the least garbage that may gather between two collections.
const heapHeadroom = 24 << 20

// This file answers the subcommands of MEMORY, except USAGE, which is the engine's.

func (s *Server) memoryStats(w *resp.Writer) {
	usage := s.memoryUsage()
	figures := []struct {
		name  string
		value int64
	}{
		{"peak.allocated", s.peak},
		{"total.allocated", usage.used},
		{"overhead.total", usage.overhead},
		{"keys.count", int64(usage.keys)},
		{"keys.bytes-per-key", usage.used / int64(max(usage.keys, 1))},
		{"dataset.bytes", usage.used - usage.overhead},
		{"pages.free", usage.slack},
		{"allocator.allocated", usage.process.Objects},
		{"allocator.resident", usage.process.Resident},
		{"fragmentation.bytes", usage.process.Resident - usage.process.Objects},
	}
	w.Map(len(figures) + 1)
	for _, figure := range figures {
		w.BulkString(figure.name)
		w.Int(figure.value)
	}
	w.BulkString("fragmentation")
	w.Double(usage.fragmentation())
}

func (s *Server) memoryDoctor(w *resp.Writer) {
	usage := s.memoryUsage()
	w.Verbatim(fmt.Sprintf(
		"%d keys take %s (%s at the peak), with %s free inside their pages.\n"+
			"The process holds %s. MEMORY PURGE returns what it does not need.\n",
		usage.keys, info.HumanBytes(usage.used), info.HumanBytes(s.peak), info.HumanBytes(usage.slack),
		info.HumanBytes(usage.process.Resident)))
}

func (*Server) mallocStats(w *resp.Writer) {
	usage := heap.Measure()
	w.Verbatim(fmt.Sprintf("Go runtime, in bytes\nlive: %d\nobjects: %d\nresident: %d\never allocated: %d\ncollections: %d\n",
		usage.Live, usage.Objects, usage.Resident, usage.Allocated, usage.Cycles))
}

func (c *client) memoryPurge([][]byte) {
	answer := c.conn.AnswerLater()
	go func() { // a full collection is too long to wait for with the engine lock held
		heap.Release()
		answer((*resp.Writer).OK)
	}()
}

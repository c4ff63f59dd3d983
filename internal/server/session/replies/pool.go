package replies

import (
	"time"

	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session/commandlog"
	"warmfront/internal/server/stats"
)

const (
	// gatherLimit bounds how long replies that are ready wait for later ones, so
	// that a pipeline's replies can leave in one write.
	gatherLimit = 2 * time.Millisecond

	// What a pool keeps for reuse, so that an idle client holds no buffer.
	maxSpareBuffers    = 256
	maxSpareBufferSize = 2 * flushSize
	maxSpareReplies    = 8192
	maxSpareReplySize  = 2 << 10
)

// Pool is what the queues of one event loop share.
type Pool struct {
	loop  *reactor.Loop
	stats *stats.Stats
	slow  *commandlog.Slow

	// heldBytes is the memory that unanswered commands take, those of closed clients too.
	heldBytes int
	crowdedAt int // this loop's part of crowdedBytes

	gathering   []*Queue // have replies that are ready but not written
	gatherTimer *reactor.Timer

	spareBuffers [][]byte
	spareReplies []*Reply
}

// Init prepares the pool of a loop, which is one of so many loops. Commands are counted
// in counters, and timed against slow.
func (p *Pool) Init(loop *reactor.Loop, loops int, counters *stats.Stats, slow *commandlog.Slow) {
	p.loop, p.stats, p.slow = loop, counters, slow
	p.crowdedAt = max(crowdedBytes/loops, maxUnansweredBytes)
	loop.Post(func() { p.gatherTimer = loop.AfterFunc(gatherLimit, p.flushGathered) })
}

// gather makes sure that q's ready replies are written within gatherLimit.
func (p *Pool) gather(q *Queue) {
	if q.gathering {
		return
	}
	if len(p.gathering) == 0 {
		p.gatherTimer.Reset(gatherLimit)
	}
	q.gathering = true
	p.gathering = append(p.gathering, q)
}

func (p *Pool) flushGathered() {
	for _, q := range p.gathering {
		q.gathering = false
		q.Flush()
	}
	clear(p.gathering)
	p.gathering = p.gathering[:0]
}

func (p *Pool) takeBuffer() []byte {
	if buffer := pop(&p.spareBuffers); buffer != nil {
		return buffer
	}
	return make([]byte, 0, 4<<10)
}

func (p *Pool) returnBuffer(buffer []byte) {
	if cap(buffer) <= maxSpareBufferSize && len(p.spareBuffers) < maxSpareBuffers {
		p.spareBuffers = append(p.spareBuffers, buffer[:0])
	}
}

func (p *Pool) takeReply() *Reply {
	if r := pop(&p.spareReplies); r != nil {
		return r
	}
	return new(Reply)
}

func (p *Pool) returnReply(r *Reply) {
	if len(p.spareReplies) < maxSpareReplies {
		*r = Reply{command: keepIfSmall(r.command), early: resp.Writer{Buf: keepIfSmall(r.early.Buf)}}
		p.spareReplies = append(p.spareReplies, r)
	}
}

func keepIfSmall(buffer []byte) []byte {
	if cap(buffer) > maxSpareReplySize {
		return nil
	}
	return buffer[:0]
}

// pop removes and returns the last item, or the zero value if there is none.
func pop[T []byte | *Reply](stack *[]T) (item T) {
	if last := len(*stack) - 1; last >= 0 {
		item, (*stack)[last] = (*stack)[last], item
		*stack = (*stack)[:last]
	}
	return item
}

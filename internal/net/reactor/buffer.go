package reactor

import "math/bits"

// Pooled buffers have power-of-two capacities between these two.
const (
	smallestBufferBits = 9
	largestBufferBits  = 17
	largestBuffer      = 1 << largestBufferBits

	// poolBytesPerSize bounds the idle buffers of each capacity.
	poolBytesPerSize = 256 << 10

	smallestChunk = 4 << 10
	largestChunk  = 64 << 10
)

// bufferPool lends buffers to one loop's connections, so that an idle
// connection holds none and a busy one does not allocate.
type bufferPool struct {
	free [largestBufferBits + 1][][]byte // by the logarithm of the capacity
}

// get returns an empty buffer with room for size bytes.
func (p *bufferPool) get(size int) []byte {
	if size > largestBuffer {
		return make([]byte, 0, size)
	}
	class := max(bits.Len(uint(size-1)), smallestBufferBits)
	free := p.free[class]
	if len(free) == 0 {
		return make([]byte, 0, 1<<class)
	}
	last := len(free) - 1
	buffer := free[last]
	free[last], p.free[class] = nil, free[:last]
	return buffer
}

// put takes back nil or a buffer from get.
func (p *bufferPool) put(buffer []byte) {
	size := cap(buffer)
	if size == 0 || size > largestBuffer {
		return
	}
	if class := bits.Len(uint(size - 1)); len(p.free[class])*size < poolBytesPerSize {
		p.free[class] = append(p.free[class], buffer[:0])
	}
}

// inputBuffer keeps unused input in one piece. Bytes move only to a buffer twice
// their size, so a frame that arrives in any number of reads costs linear time.
type inputBuffer struct {
	data  []byte
	start int
}

func (b *inputBuffer) bytes() []byte { return b.data[b.start:] }

func (b *inputBuffer) add(pool *bufferPool, more []byte) {
	if len(more) > cap(b.data)-len(b.data) {
		kept := len(b.bytes())
		b.move(pool, kept+max(kept, len(more)))
	}
	b.data = append(b.data, more...)
}

// consume drops n bytes from the front and lets go of space no longer needed.
func (b *inputBuffer) consume(pool *bufferPool, n int) {
	b.start += n
	switch kept := len(b.bytes()); {
	case kept == 0:
		pool.put(b.data)
		*b = inputBuffer{}
	case cap(b.data) > largestBuffer && kept < cap(b.data)/8:
		b.move(pool, 2*kept)
	}
}

func (b *inputBuffer) move(pool *bufferPool, capacity int) {
	moved := append(pool.get(capacity), b.bytes()...)
	pool.put(b.data)
	*b = inputBuffer{data: moved}
}

// outputQueue holds unsent output in chunks, which never move and are freed one
// by one as they are sent.
type outputQueue struct {
	chunks [][]byte
	first  int // index of the first unsent chunk
	sent   int // bytes of that chunk already sent
	size   int
	total  int64 // bytes ever consumed
}

func (q *outputQueue) add(pool *bufferPool, data []byte) {
	q.size += len(data)
	for len(data) > 0 {
		last := len(q.chunks) - 1
		if last < 0 || len(q.chunks[last]) == cap(q.chunks[last]) {
			q.chunks = append(q.chunks, pool.get(min(max(q.size, smallestChunk), largestChunk)))
			last++
		}
		n := min(len(data), cap(q.chunks[last])-len(q.chunks[last]))
		q.chunks[last] = append(q.chunks[last], data[:n]...)
		data = data[n:]
	}
}

// front returns the next bytes to send. They stay in place until consumed.
func (q *outputQueue) front() []byte { return q.chunks[q.first][q.sent:] }

// consume drops n bytes of front.
func (q *outputQueue) consume(pool *bufferPool, n int) {
	const keptChunkSlots = 16
	q.size -= n
	q.sent += n
	q.total += int64(n)
	if q.sent < len(q.chunks[q.first]) {
		return
	}
	pool.put(q.chunks[q.first])
	q.chunks[q.first] = nil
	q.first, q.sent = q.first+1, 0
	if q.size == 0 && cap(q.chunks) > keptChunkSlots {
		*q = outputQueue{total: q.total}
	} else if 2*q.first >= len(q.chunks) {
		left := copy(q.chunks, q.chunks[q.first:])
		clear(q.chunks[left:])
		q.chunks, q.first = q.chunks[:left], 0
	}
}

// rest returns all unsent chunks. The queue must not be used afterwards.
func (q *outputQueue) rest() [][]byte {
	if q.size == 0 {
		return nil
	}
	q.chunks[q.first] = q.front()
	return q.chunks[q.first:]
}

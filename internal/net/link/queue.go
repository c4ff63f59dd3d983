package link

// maxKeptEntries is the largest ring that an empty queue keeps.
const maxKeptEntries = 8192

// entry is a command that waits for its reply.
type entry struct {
	to     Receiver
	queued int64 // reactor time
}

// queue is a growing ring of entries. The zero value is empty.
type queue struct {
	ring       []entry // its length is a power of two
	head, size int
}

func (q *queue) len() int { return q.size }

func (q *queue) first() entry { return q.ring[q.head] }

func (q *queue) push(e entry) {
	if q.size == len(q.ring) {
		grown := make([]entry, max(2*q.size, 16))
		n := copy(grown, q.ring[q.head:])
		copy(grown[n:], q.ring[:q.head])
		q.ring, q.head = grown, 0
	}
	q.ring[(q.head+q.size)&(len(q.ring)-1)] = e
	q.size++
}

func (q *queue) pop() entry {
	e := q.ring[q.head]
	q.ring[q.head].to = nil
	q.head = (q.head + 1) & (len(q.ring) - 1)
	if q.size--; q.size == 0 && len(q.ring) > maxKeptEntries {
		*q = queue{}
	}
	return e
}

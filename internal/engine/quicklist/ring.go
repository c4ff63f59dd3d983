package quicklist

import (
	"unsafe"

	"warmfront/internal/format/listpack"
)

// minRingShrink is the length under which a ring is not worth shrinking.
const minRingShrink = 8

type chunk struct {
	pack  []byte
	count int // repeated here so that finding an index reads only the ring
}

// ring is a double-ended queue of chunks that counts their bytes.
type ring struct {
	chunks     []chunk // the length is zero or a power of two; unused places are zero
	head, used int
	bytes      int
}

func (r *ring) size() int { return r.bytes + len(r.chunks)*int(unsafe.Sizeof(chunk{})) }

func (r *ring) at(i int) *chunk { return &r.chunks[(r.head+i)&(len(r.chunks)-1)] }

func (r *ring) set(i int, pack []byte) {
	c := r.at(i)
	r.bytes += cap(pack) - cap(c.pack)
	c.pack, c.count = pack, listpack.Len(pack)
}

// insert adds a chunk at place i, moving the chunks on the shorter side.
func (r *ring) insert(i int, pack []byte) {
	if r.used == len(r.chunks) {
		r.resize(max(1, 2*r.used))
	}
	if i < r.used-i {
		r.head--
		for j := range i {
			*r.at(j) = *r.at(j + 1)
		}
	} else {
		for j := r.used; j > i; j-- {
			*r.at(j) = *r.at(j - 1)
		}
	}
	r.used++
	*r.at(i) = chunk{}
	r.set(i, pack)
}

// remove drops the chunks from start to end, moving the chunks on the shorter side.
func (r *ring) remove(start, end int) {
	gap := end - start
	if gap == 0 {
		return
	}
	for i := start; i < end; i++ {
		r.bytes -= cap(r.at(i).pack)
		*r.at(i) = chunk{}
	}
	if start < r.used-end {
		for i := start - 1; i >= 0; i-- {
			*r.at(i + gap), *r.at(i) = *r.at(i), chunk{}
		}
		r.head += gap
	} else {
		for i := end; i < r.used; i++ {
			*r.at(i - gap), *r.at(i) = *r.at(i), chunk{}
		}
	}
	r.used -= gap
	length := len(r.chunks)
	for length > minRingShrink && r.used < length/4 {
		length /= 2
	}
	if length < len(r.chunks) {
		r.resize(length)
	}
}

func (r *ring) resize(length int) {
	chunks := make([]chunk, length)
	for i := range r.used {
		chunks[i] = *r.at(i)
	}
	r.chunks, r.head = chunks, 0
}

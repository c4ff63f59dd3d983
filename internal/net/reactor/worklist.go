package reactor

// maxKeptItems bounds the storage that a burst leaves behind in a workList.
const maxKeptItems = 4096

// workList is a queue that may be added to, and even drained, from inside drain.
type workList[T any] struct {
	items []T
	next  int
}

func (w *workList[T]) add(item T) { w.items = append(w.items, item) }

func (w *workList[T]) len() int { return len(w.items) - w.next }

func (w *workList[T]) empty() bool { return w.len() == 0 }

// first returns up to n items, which stay in the list. The slice is valid until it changes.
func (w *workList[T]) first(n int) []T { return w.items[w.next:][:min(n, w.len())] }

// drain calls do for at most as many items as are waiting now, so an item that
// adds itself again cannot keep it going.
func (w *workList[T]) drain(do func(T)) { w.drainFirst(w.len(), do) }

func (w *workList[T]) drainFirst(n int, do func(T)) {
	for ; n > 0 && !w.empty(); n-- {
		w.next++
		do(w.items[w.next-1])
	}
	if w.next == 0 || w.next < w.len() { // moving many items for a few would be quadratic
		return
	}
	left := copy(w.items, w.items[w.next:])
	clear(w.items[left:])
	w.items, w.next = w.items[:left], 0
	if left == 0 && cap(w.items) > maxKeptItems {
		w.items = nil
	}
}

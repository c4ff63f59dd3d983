package ranktree

const (
	// fanout makes a node fill the allocator's 768-byte size class.
	fanout    = 62
	minUsed   = fanout / 3
	maxMerged = fanout * 5 / 6 // leaves room, so that a merge is not undone by the next insertion
)

// node is a leaf of items, or has a branch; item i is then the first item under child i.
type node struct {
	branch *branch
	used   int
	scores [fanout]float64
	ids    [fanout]uint32
}

type branch struct {
	children [fanout]*node
	counts   [fanout]uint32 // items under each child
}

func (n *node) item(i int) Item { return Item{n.scores[i], n.ids[i]} }

func (n *node) setItem(i int, item Item) { n.scores[i], n.ids[i] = item.Score, item.ID }

// locate returns the child that holds a rank, and the rank within it. The rank past the end belongs to the last child.
func (n *node) locate(rank int) (child, within int) {
	for i, count := range n.branch.counts[:n.used-1] {
		if rank < int(count) {
			return i, rank
		}
		rank -= int(count)
	}
	return n.used - 1, rank
}

// summarize records child i's first item and count.
func (n *node) summarize(i int) {
	child := n.branch.children[i]
	count := uint32(child.used)
	if child.branch != nil {
		count = 0
		for _, under := range child.branch.counts[:child.used] {
			count += under
		}
	}
	n.branch.counts[i] = count
	n.setItem(i, child.item(0))
}

// copyFrom overwrites the places starting at to with the source's places from start to end.
func (n *node) copyFrom(to int, source *node, start, end int) {
	copy(n.scores[to:], source.scores[start:end])
	copy(n.ids[to:], source.ids[start:end])
	if n.branch != nil {
		copy(n.branch.children[to:], source.branch.children[start:end])
		copy(n.branch.counts[to:], source.branch.counts[start:end])
	}
}

// shift moves the places from start onwards by distance, which opens or closes a gap.
func (n *node) shift(start, distance int) {
	n.copyFrom(start+distance, n, start, n.used)
	n.resize(n.used + distance)
}

func (n *node) resize(used int) {
	if n.branch != nil && used < n.used {
		clear(n.branch.children[used:n.used])
	}
	n.used = used
}

// share moves places between children i and i+1 until the first has keep of them.
func (n *node) share(i, keep int) {
	left, right := n.branch.children[i], n.branch.children[i+1]
	if surplus := left.used - keep; surplus > 0 {
		right.shift(0, surplus)
		right.copyFrom(0, left, keep, left.used)
	} else {
		left.copyFrom(left.used, right, 0, -surplus)
		right.shift(-surplus, surplus)
	}
	left.resize(keep)
	n.summarize(i)
	n.summarize(i + 1)
}

// walk visits from a rank in steps of 1 or -1, and reports whether to go on.
func (n *node) walk(rank, step int, visit func(Item) bool) bool {
	if n.branch == nil {
		for i := rank; i >= 0 && i < n.used; i += step {
			if !visit(n.item(i)) {
				return false
			}
		}
		return true
	}
	i, within := n.locate(rank)
	for n.branch.children[i].walk(within, step, visit) {
		if i += step; i < 0 || i == n.used {
			return true
		}
		if within = 0; step < 0 {
			within = int(n.branch.counts[i]) - 1
		}
	}
	return false
}

func (n *node) clone() *node {
	clone := *n
	if n.branch != nil {
		clone.branch = &branch{counts: n.branch.counts}
		for i, child := range n.branch.children[:n.used] {
			clone.branch.children[i] = child.clone()
		}
	}
	return &clone
}

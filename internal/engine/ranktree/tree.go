// Package ranktree keeps a sequence of scored items in a counted B+ tree, so
// that finding, inserting and deleting by rank take logarithmic time.
//
// The tree never compares items. Its user keeps them sorted, by asking Search
// for a rank and inserting there. Compared with a skip list, it has one pointer
// for dozens of items, and a range is read from consecutive memory.
//
// A Tree belongs to one goroutine at a time and must not change during a walk.
package ranktree

import "unsafe"

// Item is a score and the number under which the user stores the member.
type Item struct {
	Score float64
	ID    uint32
}

// Tree is a sequence of items. The zero value is empty.
type Tree struct {
	root  *node
	count int
	bytes int
}

// Len returns the number of items.
func (t *Tree) Len() int { return t.count }

// Bytes returns the memory held by the nodes, in constant time.
func (t *Tree) Bytes() int { return t.bytes }

// Clone returns an independent copy.
func (t *Tree) Clone() Tree {
	clone := *t
	if t.root != nil {
		clone.root = t.root.clone()
	}
	return clone
}

// Search returns the number of items for which before is true. They must all come first.
func (t *Tree) Search(before func(Item) bool) int {
	rank := 0
	for n := t.root; n != nil; {
		low, high := 0, n.used
		for low < high {
			if middle := (low + high) / 2; before(n.item(middle)) {
				low = middle + 1
			} else {
				high = middle
			}
		}
		if n.branch == nil || low == 0 {
			return rank + low
		}
		for _, count := range n.branch.counts[:low-1] {
			rank += int(count)
		}
		n = n.branch.children[low-1]
	}
	return rank
}

// At returns the item with this rank.
func (t *Tree) At(rank int) Item {
	n := t.root
	for n.branch != nil {
		var i int
		i, rank = n.locate(rank)
		n = n.branch.children[i]
	}
	return n.item(rank)
}

// Set replaces the item with this rank.
func (t *Tree) Set(rank int, item Item) {
	n := t.root
	for n.branch != nil {
		var i int
		if i, rank = n.locate(rank); rank == 0 {
			n.setItem(i, item)
		}
		n = n.branch.children[i]
	}
	n.setItem(rank, item)
}

// Walk visits items from the given rank upwards, or downwards if reverse is
// set, until visit returns false or they run out.
func (t *Tree) Walk(rank int, reverse bool, visit func(Item) bool) {
	if rank < 0 || rank >= t.count {
		return
	}
	step := 1
	if reverse {
		step = -1
	}
	t.root.walk(rank, step, visit)
}

// Insert adds an item so that it has this rank, from 0 to Len.
func (t *Tree) Insert(rank int, item Item) {
	if t.root == nil {
		t.root = t.newNode(false)
	}
	if t.root.used == fanout {
		child := t.root
		t.root = t.newNode(true)
		t.root.used, t.root.branch.children[0] = 1, child
		t.root.summarize(0)
	}
	t.count++
	// Full nodes are split on the way down, so a parent always has room.
	n := t.root
	for n.branch != nil {
		i, within := n.locate(rank)
		if n.branch.children[i].used == fanout {
			t.split(n, i)
			i, within = n.locate(rank)
		}
		if within == 0 {
			n.setItem(i, item)
		}
		n.branch.counts[i]++
		n, rank = n.branch.children[i], within
	}
	n.shift(rank, 1)
	n.setItem(rank, item)
}

// Delete removes the item with this rank.
func (t *Tree) Delete(rank int) {
	t.count--
	t.deleteFrom(t.root, rank)
	if root := t.root; root.branch != nil && root.used == 1 {
		t.root = root.branch.children[0]
		t.bytes -= root.size()
	}
}

func (t *Tree) deleteFrom(n *node, rank int) {
	if n.branch == nil {
		n.shift(rank+1, -1)
		return
	}
	i, within := n.locate(rank)
	child := n.branch.children[i]
	t.deleteFrom(child, within)
	n.branch.counts[i]--
	n.setItem(i, child.item(0))
	if child.used < minUsed {
		t.rebalance(n, min(i, n.used-2))
	}
}

// split gives the upper half of a parent's child i to a new sibling.
func (t *Tree) split(parent *node, i int) {
	parent.shift(i+1, 1)
	parent.branch.children[i+1] = t.newNode(parent.branch.children[i].branch != nil)
	parent.share(i, fanout/2)
}

// rebalance merges a parent's children i and i+1, or evens them out if one node would be too full.
func (t *Tree) rebalance(parent *node, i int) {
	left, right := parent.branch.children[i], parent.branch.children[i+1]
	total := left.used + right.used
	if total > maxMerged {
		parent.share(i, total/2)
		return
	}
	parent.share(i, total)
	parent.shift(i+2, -1)
	t.bytes -= right.size()
}

func (t *Tree) newNode(inner bool) *node {
	n := &node{}
	if inner {
		n.branch = &branch{}
	}
	t.bytes += n.size()
	return n
}

func (n *node) size() int {
	if n.branch == nil {
		return int(unsafe.Sizeof(*n))
	}
	return int(unsafe.Sizeof(*n) + unsafe.Sizeof(*n.branch))
}

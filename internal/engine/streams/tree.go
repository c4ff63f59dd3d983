package streams

import (
	"iter"
	"slices"
)

// fanout is the most slots that a page of a tree holds.
const fanout = 64

// treeValue lists what is kept in order of ID.
type treeValue interface{ *node | *delivery }

// tree is a B+ tree keyed by ID. The zero value is empty.
type tree[V treeValue] struct {
	root page[V]
	size int
}

// page is a leaf with values, or a branch with children. In a branch ids[i] is
// above every ID before children[i], and at most any ID in it.
// Only the root may be empty.
type page[V treeValue] struct {
	ids      []id
	values   []V
	children []*page[V]
}

// rank returns how many of the page's IDs are at most key.
func (p *page[V]) rank(key id) int {
	low, high := 0, len(p.ids)
	for low < high {
		if middle := (low + high) / 2; key.less(p.ids[middle]) {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low
}

// slot returns the child that key belongs in.
func (p *page[V]) slot(key id) int { return max(p.rank(key)-1, 0) }

// get returns the value at key, or nil.
func (t *tree[V]) get(key id) V {
	p := &t.root
	for len(p.children) > 0 {
		p = p.children[p.slot(key)]
	}
	if i := p.rank(key) - 1; i >= 0 && p.ids[i] == key {
		return p.values[i]
	}
	return nil
}

// floor returns the last value at or before key, or nil.
func (t *tree[V]) floor(key id) V { return t.root.floor(key) }

func (p *page[V]) floor(key id) V {
	if len(p.children) == 0 {
		if i := p.rank(key); i > 0 {
			return p.values[i-1]
		}
		return nil
	}
	for i := p.slot(key); i >= 0; i-- {
		if value := p.children[i].floor(key); value != nil {
			return value
		}
	}
	return nil
}

// ceiling returns the first value at or after key, or nil.
func (t *tree[V]) ceiling(key id) V {
	for value := range t.from(key) {
		return value
	}
	return nil
}

// from yields the values at and after key, in order. The tree must not change meanwhile.
func (t *tree[V]) from(key id) iter.Seq[V] {
	return func(yield func(V) bool) { t.root.ascend(key, yield) }
}

func (p *page[V]) ascend(key id, yield func(V) bool) bool {
	for i := p.slot(key); i < len(p.ids); i++ {
		if len(p.children) > 0 {
			if !p.children[i].ascend(key, yield) {
				return false
			}
		} else if !p.ids[i].less(key) && !yield(p.values[i]) {
			return false
		}
	}
	return true
}

// insert adds a key that the tree does not hold.
func (t *tree[V]) insert(key id, value V) {
	t.size++
	if right := t.root.insert(key, value, true); right != nil {
		left := t.root
		t.root = page[V]{ids: []id{left.ids[0], right.ids[0]}, children: []*page[V]{&left, right}}
	}
}

// insert returns the page's new right sibling if it had to split.
func (p *page[V]) insert(key id, value V, rightmost bool) *page[V] {
	i := p.rank(key)
	var child *page[V]
	if len(p.children) > 0 {
		if i == 0 {
			p.ids[0], i = key, 1
		}
		if child = p.children[i-1].insert(key, value, rightmost && i == len(p.ids)); child == nil {
			return nil
		}
		key = child.ids[0]
	}
	var right *page[V]
	if len(p.ids) == fanout {
		// IDs mostly arrive in order, and then full pages are best left full.
		keep := fanout / 2
		if rightmost && i == fanout {
			keep = fanout
		}
		if right = p.split(keep); i >= keep {
			p, i = right, i-keep
		}
	}
	p.ids = slices.Insert(p.ids, i, key)
	if child != nil {
		p.children = slices.Insert(p.children, i, child)
	} else {
		p.values = slices.Insert(p.values, i, value)
	}
	return right
}

func (p *page[V]) split(keep int) *page[V] {
	right := &page[V]{ids: slices.Clone(p.ids[keep:])}
	p.ids = p.ids[:keep]
	if len(p.children) > 0 {
		right.children = slices.Clone(p.children[keep:])
		p.children = slices.Delete(p.children, keep, fanout)
	} else {
		right.values = slices.Clone(p.values[keep:])
		p.values = slices.Delete(p.values, keep, fanout)
	}
	return right
}

// remove deletes a key that the tree holds.
func (t *tree[V]) remove(key id) {
	t.size--
	t.root.remove(key)
	for len(t.root.children) == 1 {
		t.root = *t.root.children[0]
	}
}

func (p *page[V]) remove(key id) {
	i := p.slot(key)
	if len(p.children) == 0 {
		p.ids, p.values = slices.Delete(p.ids, i, i+1), slices.Delete(p.values, i, i+1)
		return
	}
	p.children[i].remove(key)
	if len(p.children[i].ids) == 0 {
		p.dropChild(i)
	} else if !p.joinIfSparse(i) {
		p.joinIfSparse(i + 1)
	}
}

// joinIfSparse moves child i into the one before, if together they fill at most half a page.
func (p *page[V]) joinIfSparse(i int) bool {
	if i == 0 || i == len(p.children) || len(p.children[i-1].ids)+len(p.children[i].ids) > fanout/2 {
		return false
	}
	left, right := p.children[i-1], p.children[i]
	left.ids = append(left.ids, right.ids...)
	left.values = append(left.values, right.values...)
	left.children = append(left.children, right.children...)
	p.dropChild(i)
	return true
}

func (p *page[V]) dropChild(i int) {
	p.ids, p.children = slices.Delete(p.ids, i, i+1), slices.Delete(p.children, i, i+1)
}

// pages counts the pages at and below p, without visiting the leaves.
func (p *page[V]) pages() int {
	if len(p.children) == 0 || len(p.children[0].children) == 0 {
		return 1 + len(p.children)
	}
	total := 1
	for _, child := range p.children {
		total += child.pages()
	}
	return total
}

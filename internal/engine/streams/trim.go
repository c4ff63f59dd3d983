package streams

// trimming says which of the oldest entries to remove.
type trimming struct {
	by        trimStrategy
	maxLength int64
	minID     id
	// An approximate trim removes only whole nodes, and at most limit entries unless that is zero.
	approximate bool
	limit       int64
}

type trimStrategy uint8

const (
	noTrim trimStrategy = iota
	byLength
	byID
)

// condemns reports whether the oldest count entries, which end at last, are all to go.
func (t *trimming) condemns(s *stream, count int, last id) bool {
	if t.by == byLength {
		return s.length > t.maxLength && s.length-int64(count) >= t.maxLength
	}
	return t.by == byID && last.less(t.minID)
}

// trim returns how many entries it removed.
func (s *stream) trim(t *trimming) int64 {
	before := s.length
	for t.by == byID || t.by == byLength && s.length > t.maxLength {
		n := s.nodes.ceiling(id{})
		if n == nil || t.limit > 0 && before-s.length+int64(n.live) > t.limit {
			break
		}
		if !t.condemns(s, n.live, n.last) {
			s.trimWithin(n, t)
			break
		}
		s.removeNode(n)
	}
	if s.length < before {
		s.refreshFirst()
	}
	return before - s.length
}

func (s *stream) trimWithin(n *node, t *trimming) {
	for !t.approximate && n.live > 0 {
		e := n.entryAt(n.head)
		if !t.condemns(s, 1, e.id) {
			return
		}
		e.markDeleted()
		s.length--
	}
}

package resp

import (
	"bytes"
	"fmt"
)

// maxElements keeps the count of frames that a reply still owes from overflowing.
const maxElements = 1 << 40

// Scanner finds where each reply or push ends, and checks its framing. The zero
// value is ready.
type Scanner struct {
	checked  int     // bytes of the unfinished reply that hold whole elements
	searched int     // how far the end of the current line has been looked for
	open     []int64 // elements still owed by each enclosing aggregate
}

// Scan returns the length of the frame at the start of in. A zero length with no
// error means that it is incomplete: call again with the same bytes, which may
// have moved, and more. An attribute counts as part of the frame it describes.
func (s *Scanner) Scan(in []byte, lim *Limits) (int, error) {
	position := s.checked
	s.checked = 0
	for position < len(in) {
		next, children, err := s.element(in, position, lim)
		if err != nil {
			*s = Scanner{}
			return 0, err
		}
		if next == needMore {
			break
		}
		position = next
		if children > 0 {
			s.open = append(s.open, children)
		} else if s.finishElement() {
			return position, nil
		}
	}
	s.checked = position
	return 0, nil
}

// Forget lets the caller drop the start of an incomplete frame, and returns how many
// bytes that is. The next Scan is given the rest, and returns the length of that.
func (s *Scanner) Forget() int {
	n := s.checked
	s.checked, s.searched = 0, max(s.searched-n, 0)
	return n
}

// finishElement closes the aggregates that an element completes, and reports
// whether the whole frame is complete.
func (s *Scanner) finishElement() bool {
	for last := len(s.open) - 1; last >= 0; last-- {
		if s.open[last]--; s.open[last] > 0 {
			return false
		}
		s.open = s.open[:last]
	}
	return true
}

// element steps over one scalar, or over the header of an aggregate.
func (s *Scanner) element(in []byte, position int, lim *Limits) (next int, children int64, err error) {
	switch kind := in[position]; kind {
	case KindBulk, KindVerbatim, KindBulkError:
		next, err = scanString(in, position, lim)
		return next, 0, err
	case KindSimple, KindError, KindInt, KindNull, KindDouble, KindBool, KindBigNumber:
		next, err = s.line(in, position, lim)
		return next, 0, err
	case KindArray, KindMap, KindSet, KindPush, KindAttribute:
		count, next := readLength(in, position+1)
		switch {
		case next == needMore:
			return needMore, 0, nil
		case next == malformed, count > maxElements, count < -1, count == -1 && kind != KindArray:
			return 0, 0, errArrayLength
		case len(s.open) >= orDefault(lim.MaxDepth, defaultMaxDepth):
			return 0, 0, ProtocolError("reply nested too deeply")
		}
		return next, childCount(kind, count), nil
	default:
		return 0, 0, ProtocolError(fmt.Sprintf("unknown reply type %q", kind))
	}
}

// childCount is the number of frames that follow an aggregate's header.
func childCount(kind byte, declared int64) int64 {
	switch kind {
	case KindMap:
		return 2 * declared
	case KindAttribute:
		return 2*declared + 1
	}
	return max(declared, 0)
}

func scanString(in []byte, position int, lim *Limits) (next int, err error) {
	length, start := readLength(in, position+1)
	switch {
	case start == needMore:
		return needMore, nil
	case length == -1 && in[position] == KindBulk:
		return start, nil
	case start == malformed || length < 0 || length > orDefault(lim.MaxBulk, defaultMaxBulk):
		return 0, errBulkLength
	case length > int64(len(in)-start-len(crlf)):
		return needMore, nil
	}
	end := start + int(length)
	if in[end] != '\r' || in[end+1] != '\n' {
		return 0, errLineEnd
	}
	return end + len(crlf), nil
}

func (s *Scanner) line(in []byte, position int, lim *Limits) (next int, err error) {
	from := max(position, s.searched)
	s.searched = 0
	offset := bytes.IndexByte(in[from:], '\n')
	end := from + offset
	if offset < 0 {
		end = len(in)
	}
	if int64(end-position-len(crlf)) > orDefault(lim.MaxBulk, defaultMaxBulk) {
		return 0, ProtocolError("reply line too long")
	}
	if offset < 0 {
		s.searched = end
		return needMore, nil
	}
	if in[end-1] != '\r' {
		return 0, errLineEnd
	}
	if kind := in[position]; kind != KindSimple && kind != KindError && !validScalar(kind, in[position+1:end-1]) {
		return 0, ProtocolError(fmt.Sprintf("invalid reply of type %q", kind))
	}
	return end + 1, nil
}

func validScalar(kind byte, text []byte) bool {
	switch kind {
	case KindInt:
		_, ok := parseInt(text)
		return ok
	case KindNull:
		return len(text) == 0
	case KindBool:
		return len(text) == 1 && (text[0] == 't' || text[0] == 'f')
	}
	return true
}

// parseInt reads a signed 64-bit decimal.
func parseInt(text []byte) (int64, bool) {
	const maxDigits = 19
	limit := uint64(1<<63 - 1)
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		text, limit = text[1:], limit+1
	}
	var magnitude uint64
	for _, char := range text {
		if char-'0' > 9 {
			return 0, false
		}
		magnitude = magnitude*10 + uint64(char-'0')
	}
	if len(text) == 0 || len(text) > maxDigits || magnitude > limit {
		return 0, false
	}
	if negative {
		magnitude = -magnitude
	}
	return int64(magnitude), true
}

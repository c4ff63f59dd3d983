package listpack

import "encoding/binary"

// An entry is a body and a trailer. The body's first byte tells its form. The
// trailer is the body's length, seven bits to a byte, written so that it reads
// backwards: every byte but the leftmost has its top bit set.
const (
	tagString6  = 0x80 // 10llllll, then the string; below this, 0xxxxxxx is an integer
	tagInt13    = 0xC0 // 110xxxxx xxxxxxxx
	tagString12 = 0xE0 // 1110llll llllllll, then the string
	tagString32 = 0xF0 // a 4-byte length, then the string
	tagInt16    = 0xF1
	tagInt24    = 0xF2
	tagInt32    = 0xF3
	tagInt64    = 0xF4

	maskString6 = 0xC0
	maxString6  = 1<<6 - 1
	maxString12 = 1<<12 - 1

	trailerMore = 0x80
)

// Read returns the element at pos and the position after it.
func Read(lp []byte, pos int) (element Element, next int) {
	tag := lp[pos]
	switch {
	case tag < tagString6:
		return Int(int64(tag)), pos + 2
	case tag < tagInt13:
		end := pos + 1 + int(tag-tagString6)
		return Element{Str: lp[pos+1 : end : end]}, end + 1
	case tag < tagString12:
		return Int(signExtend(uint64(tag)<<8|uint64(lp[pos+1]), 13)), pos + 3
	}
	head, body := measure(lp, pos)
	end := pos + body
	if tag <= tagString32 {
		return Element{Str: lp[pos+head : end : end]}, end + trailerSize(body)
	}
	var bits uint64
	for i := end - 1; i > pos; i-- {
		bits = bits<<8 | uint64(lp[i])
	}
	return Int(signExtend(bits, 8*(body-1))), end + 1
}

// Next returns the position after the entry at pos.
func Next(lp []byte, pos int) int {
	if tag := lp[pos]; tag&maskString6 == tagString6 {
		return pos + int(tag-tagString6) + 2
	}
	return nextOfAnyForm(lp, pos)
}

func nextOfAnyForm(lp []byte, pos int) int {
	_, body := measure(lp, pos)
	return pos + body + trailerSize(body)
}

// Prev returns the position of the entry that ends at pos, which must be past the first entry.
func Prev(lp []byte, pos int) int {
	body := 0
	for shift := 0; ; shift += 7 {
		pos--
		body |= int(lp[pos]&^trailerMore) << shift
		if lp[pos] < trailerMore {
			return pos - body
		}
	}
}

// measure returns the length of the body at pos and of its part before any string.
func measure(lp []byte, pos int) (head, body int) {
	switch tag := lp[pos]; {
	case tag < tagString6:
		return 1, 1
	case tag < tagInt13:
		return 1, 1 + int(tag-tagString6)
	case tag < tagString12:
		return 2, 2
	case tag < tagString32:
		return 2, 2 + (int(tag-tagString12)<<8 | int(lp[pos+1]))
	case tag == tagString32:
		return 5, 5 + int(binary.LittleEndian.Uint32(lp[pos+1:]))
	case tag == tagInt64:
		return 9, 9
	default:
		size := 3 + int(tag-tagInt16)
		return size, size
	}
}

// appendEntry appends element's encoding, and leaves the header to the caller.
func appendEntry(dst []byte, element Element) []byte {
	start := len(dst)
	switch length := len(element.Str); {
	case element.IsInt:
		dst = appendIntBody(dst, element.Int)
	case length <= maxString6:
		dst = append(append(dst, tagString6|byte(length)), element.Str...)
	case length <= maxString12:
		dst = append(append(dst, tagString12|byte(length>>8), byte(length)), element.Str...)
	default:
		dst = binary.LittleEndian.AppendUint32(append(dst, tagString32), uint32(length))
		dst = append(dst, element.Str...)
	}
	return appendTrailer(dst, len(dst)-start)
}

func appendIntBody(dst []byte, value int64) []byte {
	size := intBodySize(value)
	switch size {
	case 1:
		return append(dst, byte(value))
	case 2:
		return append(dst, tagInt13|byte(value>>8)&0x1F, byte(value))
	case 9:
		dst = append(dst, tagInt64)
	default:
		dst = append(dst, tagInt16+byte(size-3))
	}
	for i := range size - 1 {
		dst = append(dst, byte(value>>(8*i)))
	}
	return dst
}

func intBodySize(value int64) int {
	switch {
	case uint64(value) < tagString6:
		return 1
	case signExtend(uint64(value), 13) == value:
		return 2
	case signExtend(uint64(value), 16) == value:
		return 3
	case signExtend(uint64(value), 24) == value:
		return 4
	case signExtend(uint64(value), 32) == value:
		return 5
	default:
		return 9
	}
}

func signExtend(bits uint64, width int) int64 {
	return int64(bits<<(64-width)) >> (64 - width)
}

// trailerSize follows the format, which moves to three, four and five bytes one
// length earlier than the bits require.
func trailerSize(body int) int {
	switch {
	case body < 1<<7:
		return 1
	case body < 1<<14-1:
		return 2
	case body < 1<<21-1:
		return 3
	case body < 1<<28-1:
		return 4
	default:
		return 5
	}
}

func appendTrailer(dst []byte, body int) []byte {
	shift := 7 * (trailerSize(body) - 1)
	dst = append(dst, byte(body>>shift))
	for shift -= 7; shift >= 0; shift -= 7 {
		dst = append(dst, byte(body>>shift)|trailerMore)
	}
	return dst
}

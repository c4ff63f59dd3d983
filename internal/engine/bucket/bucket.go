// Package bucket is a hash table of one bucket, packed into a byte slice. It
// holds a small set of strings at three bytes a member.
//
//	count (1) | a byte of each member's hash | where each member ends (2) | members
//
// A lookup scans the hash bytes and compares only the members that match there.
// The hash needs no seed, because the count is bounded. The format exists only
// in memory. An edit works like append: it reuses the slice's spare capacity and
// returns the new slice. The package holds no state.
package bucket

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"
)

const (
	maxMembers = 128
	maxBytes   = 2 << 10 // every edit moves up to this much
	endSize    = 2
	overhead   = 1 + endSize // per member
)

// New returns an empty bucket in buf's storage. buf may be nil.
func New(buf []byte) []byte { return append(buf[:0], 0) }

// Len returns the number of members.
func Len(b []byte) int { return int(b[0]) }

// At returns the member with this index, borrowed until the next edit.
func At(b []byte, index int) []byte {
	_, ends, members := split(b)
	start, end := startOf(ends, index), startOf(ends, index+1)
	return members[start:end:end]
}

// Find returns the index of a member, or -1.
func Find(b, member []byte) int {
	tags, _, _ := split(b)
	tag := tagOf(member)
	for index := 0; ; index++ {
		distance := bytes.IndexByte(tags[index:], tag)
		if distance < 0 {
			return -1
		}
		if index += distance; bytes.Equal(At(b, index), member) {
			return index
		}
	}
}

// Fits reports whether there is room for another member.
func Fits(b, member []byte) bool {
	return Len(b) < maxMembers && len(b)+overhead+len(member) <= maxBytes
}

// Add appends a member that is absent and fits.
func Add(b, member []byte) []byte {
	tags, ends, members := split(b)
	var end [endSize]byte
	binary.LittleEndian.PutUint16(end[:], uint16(len(members)+len(member)))
	b = slices.Insert(b, 1+len(tags)+len(ends), end[:]...)
	b = slices.Insert(b, 1+len(tags), tagOf(member))
	b[0]++
	return append(b, member...)
}

// Delete removes the member with this index.
func Delete(b []byte, index int) []byte {
	tags, ends, members := split(b)
	start, end := startOf(ends, index), startOf(ends, index+1)
	for later := ends[(index+1)*endSize:]; len(later) > 0; later = later[endSize:] {
		binary.LittleEndian.PutUint16(later, binary.LittleEndian.Uint16(later)-uint16(end-start))
	}
	b[0]--
	b = append(b[:1+index], tags[index+1:]...)
	b = append(append(b, ends[:index*endSize]...), ends[(index+1)*endSize:]...)
	return append(append(b, members[:start]...), members[end:]...)
}

func split(b []byte) (tags, ends, members []byte) {
	count := Len(b)
	return b[1 : 1+count], b[1+count : 1+count*overhead], b[1+count*overhead:]
}

// startOf returns where a member starts, which is where the one before it ends.
func startOf(ends []byte, index int) int {
	if index == 0 {
		return 0
	}
	return int(binary.LittleEndian.Uint16(ends[(index-1)*endSize:]))
}

func tagOf(member []byte) byte { return byte(xxhash.Sum64(member)) }

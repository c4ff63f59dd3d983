package rdb

import (
	"bytes"
	"encoding/binary"
	"strings"
	"testing"
)

const sampleZipmap = "\x02\x03foo\x03\x00bar\x05hello\x05\x02world..\xff"

// sampleZiplist has one entry of every encoding.
func sampleZiplist() (packed []byte, elements string) {
	long := strings.Repeat("x", 300)
	entries := []string{
		"\x02hi", "\x41\x2c" + long, "\x80\x00\x00\x00\x01y", "\xf1", "\xfd", "\xfe\x80", "\xc0\x00\x80",
		"\xf0\x00\x00\x80", "\xd0\xff\xff\xff\x7f", "\xe0\x00\x00\x00\x00\x00\x00\x00\x80",
	}
	packed = make([]byte, ziplistHeaderSize)
	last := len(packed)
	for _, entry := range entries {
		previous := len(packed) - last
		last = len(packed)
		if previous < packedLongSize {
			packed = append(packed, byte(previous))
		} else {
			packed = binary.LittleEndian.AppendUint32(append(packed, packedLongSize), uint32(previous))
		}
		packed = append(packed, entry...)
	}
	packed = append(packed, packedEnd)
	binary.LittleEndian.PutUint32(packed, uint32(len(packed)))
	binary.LittleEndian.PutUint32(packed[4:], uint32(last))
	binary.LittleEndian.PutUint16(packed[8:], uint16(len(entries)))
	return packed, "hi " + long + " y 0 12 -128 -32768 -8388608 2147483647 -9223372036854775808"
}

func TestLegacyFormatsDecodeWholeOrNotAtAll(t *testing.T) {
	ziplist, listed := sampleZiplist()
	for _, format := range []struct {
		decode func([]byte) ([][]byte, error)
		packed []byte
		want   string
	}{
		{Ziplist, ziplist, listed},
		{Ziplist, []byte("\x0b\x00\x00\x00\x0a\x00\x00\x00\x00\x00\xff"), ""},
		{Zipmap, []byte(sampleZipmap), "foo bar hello world"},
	} {
		elements, err := format.decode(format.packed)
		if got := bytes.Join(elements, []byte(" ")); err != nil || string(got) != format.want {
			t.Errorf("got %q, %v; want %q", got, err, format.want)
		}
		for cut := range format.packed {
			if _, err := format.decode(format.packed[:cut]); err == nil {
				t.Errorf("accepted %q", format.packed[:cut])
			}
		}
	}
}

func FuzzLegacyFormats(f *testing.F) {
	ziplist, _ := sampleZiplist()
	f.Add(ziplist)
	f.Add([]byte(sampleZipmap))
	f.Fuzz(func(t *testing.T, packed []byte) {
		if elements, _ := Ziplist(packed); 2*len(elements) > len(packed) {
			t.Fatalf("%d elements from %d bytes", len(elements), len(packed))
		}
		if elements, _ := Zipmap(packed); len(elements)%2 != 0 {
			t.Fatal("a field without a value")
		}
	})
}

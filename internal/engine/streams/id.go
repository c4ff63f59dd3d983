package streams

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
)

// id names an entry: a time in milliseconds, and a sequence number within it.
type id struct{ ms, seq uint64 }

const (
	rawIDBytes  = 16
	maxIDText   = 41  // two 20-digit numbers and a dash
	maxIDLength = 127 // of an ID that a client sends, padding included
)

func largestID() id { return id{math.MaxUint64, math.MaxUint64} }

func (a id) less(b id) bool { return a.ms < b.ms || a.ms == b.ms && a.seq < b.seq }

func (a id) isZero() bool { return a == id{} }

// next returns the smallest ID after a, if there is one.
func (a id) next() (id, bool) {
	if a.seq < math.MaxUint64 {
		return id{a.ms, a.seq + 1}, true
	}
	return id{a.ms + 1, 0}, a.ms < math.MaxUint64
}

// previous returns the largest ID before a, if there is one.
func (a id) previous() (id, bool) {
	if a.seq > 0 {
		return id{a.ms, a.seq - 1}, true
	}
	return id{a.ms - 1, math.MaxUint64}, a.ms > 0
}

func (a id) appendText(dst []byte) []byte {
	return strconv.AppendUint(append(strconv.AppendUint(dst, a.ms, 10), '-'), a.seq, 10)
}

func (a id) raw() (raw [rawIDBytes]byte) {
	binary.BigEndian.PutUint64(raw[:], a.ms)
	binary.BigEndian.PutUint64(raw[rawIDBytes/2:], a.seq)
	return raw
}

func idFromRaw(raw []byte) id {
	return id{binary.BigEndian.Uint64(raw), binary.BigEndian.Uint64(raw[rawIDBytes/2:])}
}

// parseID reads "ms-seq", or "ms" with the given sequence number.
func parseID(text []byte, defaultSeq uint64) (parsed id, ok bool) {
	msText, seqText, hasSeq := bytes.Cut(text, []byte{'-'})
	parsed.seq = defaultSeq
	if parsed.ms, ok = parseIDPart(msText); ok && hasSeq {
		parsed.seq, ok = parseIDPart(seqText)
	}
	return parsed, ok && len(text) <= maxIDLength
}

// parseBound is parseID that also reads "-" and "+" as the ends of the ID space.
func parseBound(text []byte, defaultSeq uint64) (id, bool) {
	switch string(text) {
	case "-":
		return id{}, true
	case "+":
		return largestID(), true
	}
	return parseID(text, defaultSeq)
}

// parseIDPart is as lenient as Redis: leading blanks, a plus sign, leading zeros and "-0" pass.
func parseIDPart(text []byte) (uint64, bool) {
	if len(text) > 0 && text[0] < '0' {
		if text = bytes.TrimLeft(text, " \t\n\v\f\r"); string(text) == "-0" {
			return 0, true
		}
		text = bytes.TrimPrefix(text, []byte{'+'})
	}
	var n uint64
	for _, c := range text {
		digit := uint64(c - '0')
		if digit > 9 || n > math.MaxUint64/10 || n*10 > math.MaxUint64-digit {
			return 0, false
		}
		n = n*10 + digit
	}
	return n, len(text) > 0
}

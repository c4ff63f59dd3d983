// Package resp reads and writes RESP2 and RESP3, the Redis wire protocol.
//
// Parser splits requests and Scanner splits replies. Both resume where they
// stopped, allocate nothing in steady use, and never reserve memory on the
// strength of a declared length. Each value in this package belongs to one
// goroutine. Slices that come out of it point into the caller's input, or into
// storage that the next call reuses; copy what must live longer.
package resp

import (
	"bytes"
	"strings"
)

// The first byte of each kind of frame.
const (
	KindSimple    = '+'
	KindError     = '-'
	KindInt       = ':'
	KindBulk      = '$'
	KindArray     = '*'
	KindNull      = '_'
	KindDouble    = ','
	KindBool      = '#'
	KindBigNumber = '('
	KindBulkError = '!'
	KindVerbatim  = '='
	KindMap       = '%'
	KindSet       = '~'
	KindPush      = '>'
	KindAttribute = '|'
)

// IsError reports whether frames begins with an error reply.
func IsError(frames []byte) bool { return len(frames) > 0 && frames[0] == KindError }

// ErrorText returns what an error reply says.
func ErrorText(frame []byte) string { return string(bytes.TrimSpace(frame[1:])) }

// WithoutEcho returns an error's text without the arguments that a server repeats for a command
// that it lacks, which may be a password.
func WithoutEcho(text string) string {
	text, _, _ = strings.Cut(text, ", with args beginning with:")
	return text
}

// Redis's own limits, and a nesting depth far above any real reply.
const (
	defaultMaxBulk   = 512 << 20
	defaultMaxArgs   = 1<<31 - 1
	defaultMaxInline = 64 << 10
	defaultMaxDepth  = 1024

	maxUnauthenticatedArgs = 10
	maxUnauthenticatedBulk = 16 << 10
)

// Limits bounds what a Parser or Scanner accepts. A zero field means its default.
type Limits struct {
	MaxBulk   int64 // bytes in one string
	MaxArgs   int   // arguments in one request
	MaxInline int   // bytes in an inline request
	MaxDepth  int   // nesting of one reply

	// Unauthenticated allows only requests small enough to be AUTH or HELLO.
	Unauthenticated bool
}

func orDefault[T int | int64](value, fallback T) T {
	if value > 0 {
		return value
	}
	return fallback
}

// ProtocolError reports input that is not RESP. The stream cannot be read past it.
type ProtocolError string

// Error returns the text that Redis sends after "ERR ".
func (e ProtocolError) Error() string { return "Protocol error: " + string(e) }

const (
	errArrayLength ProtocolError = "invalid multibulk length"
	errBulkLength  ProtocolError = "invalid bulk length"
	errLineEnd     ProtocolError = "expected CRLF"
)

// Results of readLength that are not a position.
const (
	needMore  = 0
	malformed = -1
)

// maxLengthDigits keeps a declared length, and sums of two, inside an int64.
const maxLengthDigits = 18

// readLength reads a canonical decimal and its CRLF at in[start:]. It returns
// the position after them, or needMore, or malformed.
func readLength(in []byte, start int) (length int64, next int) {
	// Nearly every length has one or two digits.
	if start+3 < len(in) {
		head := in[start : start+4 : start+4]
		if first := head[0] - '0'; first <= 9 {
			if head[1] == '\r' && head[2] == '\n' {
				return int64(first), start + 3
			}
			if second := head[1] - '0'; second <= 9 && first != 0 && head[2] == '\r' && head[3] == '\n' {
				return int64(first)*10 + int64(second), start + 4
			}
		}
	}
	return readLongLength(in, start)
}

func readLongLength(in []byte, start int) (length int64, next int) {
	negative := start < len(in) && in[start] == '-'
	if negative {
		start++
	}
	end := start
	for ; end < len(in) && in[end]-'0' <= 9; end++ {
		if end-start == maxLengthDigits {
			return 0, malformed
		}
		length = length*10 + int64(in[end]-'0')
	}
	switch {
	case end == len(in):
		return 0, needMore
	case end == start, in[end] != '\r', in[start] == '0' && (negative || end > start+1):
		return 0, malformed
	case end+1 == len(in):
		return 0, needMore
	case in[end+1] != '\n':
		return 0, malformed
	case negative:
		return -length, end + 2
	}
	return length, end + 2
}

// Package merge turns the replies of several shards into the reply of one server.
//
// The functions keep nothing. Each takes whole frames that a link has scanned, and
// answers a frame of an unexpected shape with an error rather than trusting it.
package merge

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"

	"warmfront/internal/net/resp"
)

// Func writes the reply that stands for all of replies.
type Func func(replies [][]byte, out *resp.Writer)

// Unexpected is the error for a well-formed reply of the wrong shape.
const Unexpected = "ERR a shard gave an unexpected reply"

// failed writes the first error among the replies, if there is one.
func failed(replies [][]byte, out *resp.Writer) bool {
	i := slices.IndexFunc(replies, resp.IsError)
	if i >= 0 {
		out.Raw(replies[i])
	}
	return i >= 0
}

// allOfKind reports whether every reply is of that kind, and else writes an error.
func allOfKind(kind byte, replies [][]byte, out *resp.Writer) bool {
	if failed(replies, out) {
		return false
	}
	if slices.ContainsFunc(replies, func(frame []byte) bool { return frame[0] != kind }) {
		out.Error(Unexpected)
		return false
	}
	return true
}

// First gives the first error, or else the first reply.
func First(replies [][]byte, out *resp.Writer) {
	if !failed(replies, out) {
		out.Raw(replies[0])
	}
}

// Longest gives the first error, or else the longest reply.
func Longest(replies [][]byte, out *resp.Writer) {
	if !failed(replies, out) {
		out.Raw(slices.MaxFunc(replies, func(a, b []byte) int { return len(a) - len(b) }))
	}
}

// Ignoring returns how, but passing over errors with the given start unless all are such.
func Ignoring(errorStart string, how Func) Func {
	return func(replies [][]byte, out *resp.Writer) {
		rest := slices.DeleteFunc(slices.Clone(replies), func(frame []byte) bool {
			return bytes.HasPrefix(frame, []byte("-"+errorStart))
		})
		if len(rest) == 0 {
			rest = replies
		}
		how(rest, out)
	}
}

// AnySuccess gives the first reply that is no error, or else the first error.
func AnySuccess(replies [][]byte, out *resp.Writer) {
	out.Raw(replies[max(0, slices.IndexFunc(replies, func(frame []byte) bool { return !resp.IsError(frame) }))])
}

// Writes returns how, for a command that changes several shards. If it failed on
// only some, the error says so.
func Writes(how Func) Func {
	return func(replies [][]byte, out *resp.Writer) {
		i := slices.IndexFunc(replies, resp.IsError)
		if i >= 0 && slices.ContainsFunc(replies, func(frame []byte) bool { return !resp.IsError(frame) }) {
			out.Error(string(Text(replies[i])) + " (it did run on other shards)")
		} else {
			how(replies, out)
		}
	}
}

// Sum adds integers.
func Sum(replies [][]byte, out *resp.Writer) {
	if allOfKind(resp.KindInt, replies, out) {
		var sum int64
		for _, frame := range replies {
			_, n, _ := resp.Header(frame)
			sum += n
		}
		out.Int(sum)
	}
}

// Least gives the smallest integer.
func Least(replies [][]byte, out *resp.Writer) {
	if allOfKind(resp.KindInt, replies, out) {
		least := int64(math.MaxInt64)
		for _, frame := range replies {
			_, n, _ := resp.Header(frame)
			least = min(least, n)
		}
		out.Int(least)
	}
}

// Join strings together the elements of arrays, or of maps. Null replies add
// nothing, and if all are null so is the result.
func Join(replies [][]byte, out *resp.Writer) {
	if failed(replies, out) {
		return
	}
	mark, total, joined := out.Defer(), 0, byte(resp.KindNull)
	for _, frame := range replies {
		switch kind, n, elements := resp.Header(frame); {
		case n < 0:
		case (kind == resp.KindArray || kind == resp.KindMap) && (joined == kind || joined == resp.KindNull):
			out.Raw(elements)
			total, joined = total+int(n), kind
		default:
			out.Buf = out.Buf[:mark]
			out.Error(Unexpected)
			return
		}
	}
	switch joined {
	case resp.KindNull:
		out.NullArray()
	case resp.KindMap:
		out.SetMap(mark, total)
	default:
		out.SetArray(mark, total)
	}
}

// RandomKey takes each shard's replies to DBSIZE and RANDOMKEY, in turn, and picks
// a shard's key with odds in proportion to its size.
func RandomKey(replies [][]byte, out *resp.Writer) {
	if failed(replies, out) {
		return
	}
	chosen, total := replies[1], int64(0)
	for pair := range slices.Chunk(replies, 2) {
		_, size, _ := resp.Header(pair[0])
		if _, length, _ := resp.Header(pair[1]); length >= 0 {
			if total += max(size, 1); total <= 0 || rand.Int64N(total) < max(size, 1) {
				chosen = pair[1]
			}
		}
	}
	out.Raw(chosen)
}

// Texts gives one text with a paragraph for each named shard.
func Texts(names []string) Func {
	return func(replies [][]byte, out *resp.Writer) {
		if failed(replies, out) {
			return
		}
		var text []byte
		for i, frame := range replies {
			text = append(append(append(text, "# Shard "+names[i]+"\n"...), Text(frame)...), '\n')
		}
		out.Verbatim(string(text))
	}
}

// Text returns the text of a string reply of any kind.
func Text(frame []byte) []byte {
	value, _ := resp.Decode(frame)
	if value.Kind == resp.KindVerbatim {
		return bytes.TrimPrefix(value.Str, []byte("txt:"))
	}
	return value.Str
}

// Totals takes maps, or their flat RESP2 form, and adds up the integers of each name.
// Other values are left out, since ratios and breakdowns do not add.
func Totals(replies [][]byte, out *resp.Writer) {
	if failed(replies, out) {
		return
	}
	var names []string
	sums := map[string]int64{}
	for _, frame := range replies {
		value, _ := resp.Decode(frame)
		for i := 0; i+1 < len(value.Elems); i += 2 {
			name, field := string(value.Elems[i].Str), value.Elems[i+1]
			if field.Kind != resp.KindInt || name == "keys.bytes-per-key" {
				continue
			}
			if _, seen := sums[name]; !seen {
				names = append(names, name)
			}
			sums[name] += field.Int
		}
	}
	out.Map(len(names))
	for _, name := range names {
		out.BulkString(name)
		out.Int(sums[name])
	}
}

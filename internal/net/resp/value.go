package resp

import "bytes"

// Value is a decoded reply, for paths where allocation does not matter.
type Value struct {
	Kind byte
	// Str is the text of a string, error, double or big number, borrowed from the
	// frame. A verbatim string keeps its "txt:" prefix.
	Str   []byte
	Int   int64   // an integer, or 1 and 0 for true and false
	Elems []Value // for a map, keys and values alternate
	Null  bool
}

// IsError reports whether the reply is an error of either kind.
func (v Value) IsError() bool { return v.Kind == KindError || v.Kind == KindBulkError }

// Decode decodes the frame at the start of the input, dropping attributes.
func Decode(frame []byte) (Value, error) {
	var scanner Scanner
	n, err := scanner.Scan(frame, &Limits{MaxBulk: int64(len(frame))})
	if err != nil {
		return Value{}, err
	}
	if n == 0 {
		return Value{}, ProtocolError("incomplete reply")
	}
	value, _ := decode(frame)
	return value, nil
}

func decode(frames []byte) (value Value, rest []byte) {
	kind, n, rest := Header(frames)
	value.Kind = kind
	switch {
	case kind == KindInt || kind == KindBool:
		value.Int = n
	case n < 0:
		value.Null = true
	case isString(kind):
		value.Str, rest = rest[:n:n], rest[int(n)+len(crlf):]
	case isAggregate(kind):
		value.Elems = make([]Value, childCount(kind, n))
		for i := range value.Elems {
			value.Elems[i], rest = decode(rest)
		}
		if kind == KindAttribute {
			value = value.Elems[len(value.Elems)-1]
		}
	default:
		value.Str = frames[1 : len(frames)-len(rest)-len(crlf)]
	}
	return value, rest
}

func isString(kind byte) bool {
	return kind == KindBulk || kind == KindVerbatim || kind == KindBulkError
}

func isAggregate(kind byte) bool {
	return kind == KindArray || kind == KindMap || kind == KindSet || kind == KindPush || kind == KindAttribute
}

// Header reads the first line of a frame that was already scanned, and returns
// what follows that line. n is the integer, 1 or 0 for a boolean, the declared
// length (in pairs for a map), -1 for any null, and otherwise 0.
func Header(frame []byte) (kind byte, n int64, rest []byte) {
	kind = frame[0]
	if isString(kind) || isAggregate(kind) {
		n, next := readLength(frame, 1)
		return kind, n, frame[next:]
	}
	end := bytes.IndexByte(frame, '\n')
	switch {
	case kind == KindInt:
		n, _ = parseInt(frame[1 : end-1])
	case kind == KindNull:
		n = -1
	case kind == KindBool && frame[1] == 't':
		n = 1
	}
	return kind, n, frame[end+1:]
}

// Next splits the first frame off input that was already scanned.
func Next(frames []byte) (frame, rest []byte) {
	rest = frames
	for owed := int64(1); owed > 0 && len(rest) > 0; owed-- {
		var kind byte
		var n int64
		kind, n, rest = Header(rest)
		if isString(kind) && n >= 0 {
			rest = rest[int(n)+len(crlf):]
		} else if isAggregate(kind) {
			owed += childCount(kind, n)
		}
	}
	return frames[:len(frames)-len(rest)], rest
}

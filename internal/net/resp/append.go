package resp

import "strconv"

const crlf = "\r\n"

// appendHeader appends a type byte, a number and a line end.
func appendHeader(dst []byte, kind byte, n int64) []byte {
	switch {
	case uint64(n) < 10:
		return append(dst, kind, byte('0'+n), '\r', '\n')
	case uint64(n) < 100:
		return append(dst, kind, byte('0'+n/10), byte('0'+n%10), '\r', '\n')
	case uint64(n) < 1000:
		return append(dst, kind, byte('0'+n/100), byte('0'+n/10%10), byte('0'+n%10), '\r', '\n')
	}
	return append(strconv.AppendInt(append(dst, kind), n, 10), '\r', '\n')
}

// headerSize is the number of bytes that appendHeader adds for a length.
func headerSize(n int) int {
	size := len("*0\r\n")
	for ; n >= 10; n /= 10 {
		size++
	}
	return size
}

func appendBulk[T string | []byte](dst []byte, text T) []byte {
	return append(append(appendHeader(dst, KindBulk, int64(len(text))), text...), '\r', '\n')
}

// AppendArrayHeader appends the header of an array of n elements.
func AppendArrayHeader(dst []byte, n int) []byte { return appendHeader(dst, KindArray, int64(n)) }

// AppendBulk appends a bulk string.
func AppendBulk(dst, text []byte) []byte { return appendBulk(dst, text) }

// AppendBulkString is AppendBulk for a string.
func AppendBulkString(dst []byte, text string) []byte { return appendBulk(dst, text) }

// AppendCommand appends a request.
func AppendCommand(dst []byte, args ...[]byte) []byte {
	dst = AppendArrayHeader(dst, len(args))
	for _, arg := range args {
		dst = appendBulk(dst, arg)
	}
	return dst
}

// AppendStrings is AppendCommand for strings.
func AppendStrings(dst []byte, args ...string) []byte {
	dst = AppendArrayHeader(dst, len(args))
	for _, arg := range args {
		dst = appendBulk(dst, arg)
	}
	return dst
}

// Package libraries reads and edits what FUNCTION commands carry, so that clients
// never meet the marks that shards keep among their function libraries.
//
// The functions keep nothing. Their results may share memory with their arguments.
package libraries

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"

	"warmfront/internal/format/mark"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
)

// Library is one entry of a reply to FUNCTION LIST.
type Library struct {
	Name string
	Code []byte // nil unless it was asked for
}

// Listed returns the clients' libraries and the marks in a reply to FUNCTION LIST.
func Listed(frame []byte) (clients, marks []Library) {
	list, _ := resp.Decode(frame)
	for _, entry := range list.Elems {
		if library := libraryOf(entry); mark.IsLibrary(library.Name) {
			marks = append(marks, library)
		} else {
			clients = append(clients, library)
		}
	}
	return clients, marks
}

func libraryOf(entry resp.Value) (library Library) {
	for i := 0; i+1 < len(entry.Elems); i += 2 {
		switch value := entry.Elems[i+1].Str; string(entry.Elems[i].Str) {
		case "library_name":
			library.Name = string(value)
		case "library_code":
			library.Code = value
		}
	}
	return library
}

// WriteList writes a reply to FUNCTION LIST without its marks.
func WriteList(frame []byte, out *resp.Writer) {
	kind, count, rest := resp.Header(frame)
	if kind != resp.KindArray || count < 0 {
		out.Raw(frame)
		return
	}
	start, kept := out.Defer(), 0
	for range count {
		var entry []byte
		entry, rest = resp.Next(rest)
		if value, _ := resp.Decode(entry); !mark.IsLibrary(libraryOf(value).Name) {
			out.Raw(entry)
			kept++
		}
	}
	out.SetArray(start, kept)
}

// Uncount returns a reply to FUNCTION STATS with that many marks, of one function each,
// taken off its counts. The counts come last, after any text of a client's.
func Uncount(frame []byte, marks int) []byte {
	engine := bytes.LastIndex(frame, []byte("$3\r\nLUA\r\n"))
	if engine < 0 {
		return frame
	}
	for _, field := range []string{"libraries_count\r\n:", "functions_count\r\n:"} {
		before, after, _ := bytes.Cut(frame[engine:], []byte(field))
		digits, _, _ := bytes.Cut(after, []byte("\r"))
		if count, err := strconv.Atoi(string(digits)); err == nil {
			frame = slices.Concat(frame[:engine], before, []byte(field+strconv.Itoa(max(count-marks, 0))), after[len(digits):])
		}
	}
	return frame
}

// NameOf returns the name that a library's first line gives it, or "".
func NameOf(code []byte) string {
	const key = "name="
	line, _, _ := bytes.Cut(code, []byte("\n"))
	words, _ := resp.SplitWords(line)
	for _, word := range words {
		if len(word) >= len(key) && bytes.EqualFold(word[:len(key)], []byte(key)) {
			return string(word[len(key):])
		}
	}
	return ""
}

// IsMarkFunction reports whether FCALL of a name could reach a mark. Letter case does
// not matter in the name of a function.
func IsMarkFunction(name []byte) bool {
	return len(name) >= len(mark.Prefix) && bytes.EqualFold(name[:len(mark.Prefix)], []byte(mark.Prefix))
}

// WithMarks returns a payload of FUNCTION DUMP that has these marks in place of its own.
// It keeps the payload's version, and leaves whatever is damaged for a shard to refuse.
func WithMarks(payload []byte, marks []Library) []byte {
	const versionSize, checksumSize = 2, 8
	checksumAt := len(payload) - checksumSize
	if checksumAt < versionSize || binary.LittleEndian.Uint64(payload[checksumAt:]) != rdb.Checksum(0, payload[:checksumAt]) {
		return payload
	}
	var edited rdb.Encoder
	for _, m := range marks {
		edited.Function(m.Code)
	}
	body, read := payload[:checksumAt-versionSize], int64(0)
	for decoder := rdb.NewDecoder(body); decoder.Buffered() > 0 && decoder.Byte() == rdb.OpFunction; read = decoder.Offset() {
		code := decoder.Borrow()
		if decoder.Err() != nil {
			break
		}
		if !mark.IsLibrary(NameOf(code)) {
			edited.Raw(body[read:decoder.Offset()])
		}
	}
	edited.Raw(payload[read:checksumAt])
	return binary.LittleEndian.AppendUint64(edited.Buf, rdb.Checksum(0, edited.Buf))
}

// Dumped returns the names of the libraries in a payload of FUNCTION DUMP.
func Dumped(payload []byte) (names []string) {
	const footerSize = 10
	decoder := rdb.NewDecoder(payload[:max(len(payload)-footerSize, 0)])
	for decoder.Buffered() > 0 && decoder.Byte() == rdb.OpFunction && decoder.Err() == nil {
		names = append(names, NameOf(decoder.Borrow()))
	}
	return names
}

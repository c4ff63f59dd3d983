package psync

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"warmfront/internal/format/rdb"
)

// A snapshot is sent after "$<size>\r\n", or, when it is streamed and its size
// is not known yet, between "$EOF:<mark>\r\n" and the mark again.
const markedPrefix = "$EOF:"

// MarkedHeader announces a streamed snapshot, which mark must follow.
func MarkedHeader(mark string) string { return markedPrefix + mark + "\r\n" }

// SizedHeader announces a snapshot of a known size.
func SizedHeader(size int64) string { return "$" + strconv.FormatInt(size, 10) + "\r\n" }

// ReceiveSnapshot passes a snapshot in either form to loader, and returns the
// stream of commands that follows it.
func ReceiveSnapshot(in *bufio.Reader, loader rdb.Loader) (io.Reader, error) {
	header, err := readLine(in)
	if err != nil {
		return nil, err
	}
	mark, marked := strings.CutPrefix(header, markedPrefix)
	size, err := strconv.ParseInt(header[1:], 10, 64)
	if (marked && len(mark) != IDLength) || (!marked && (header[0] != '$' || err != nil)) {
		return nil, fmt.Errorf("the primary sent %.200q instead of a snapshot", header)
	}
	// An RDB file says where it ends, so the framing only confirms that.
	d := rdb.NewStreamDecoder(in)
	if err := rdb.Read(d, loader); err != nil {
		return nil, fmt.Errorf("reading the primary's snapshot: %w", err)
	}
	if (marked && string(d.Raw(IDLength)) != mark) || (!marked && d.Offset() != size) {
		return nil, errors.Join(errors.New("the primary's snapshot does not end where it should"), d.Err())
	}
	return d.Rest(), nil
}

package resp

import (
	"errors"
	"io"
	"slices"
)

const (
	readerBufferSize = 16 << 10
	maxIdleBuffer    = 1 << 20
)

// Reader reads frames from a blocking stream. What it returns is valid until its
// next call. A stream that ends inside a frame gives io.ErrUnexpectedEOF. After
// any other error from the stream, such as a timeout, the same call may be repeated.
type Reader struct {
	Limits Limits

	source  io.Reader
	buffer  []byte
	start   int // buffer[start:] has not been returned yet
	parser  Parser
	scanner Scanner
	command Command
}

// NewReader returns a Reader with the default limits.
func NewReader(source io.Reader) *Reader { return &Reader{source: source} }

// ReadFrame returns the next reply or push.
func (r *Reader) ReadFrame() ([]byte, error) {
	return r.read(func(in []byte) (int, error) { return r.scanner.Scan(in, &r.Limits) })
}

// ReadCommand returns the next request that is not empty.
func (r *Reader) ReadCommand() (*Command, error) {
	for {
		_, err := r.read(func(in []byte) (int, error) { return r.parser.Parse(in, &r.Limits, &r.command) })
		if err != nil {
			return nil, err
		}
		if len(r.command.Args) > 0 {
			return &r.command, nil
		}
	}
}

// Buffered returns the bytes taken from the stream but not yet returned.
func (r *Reader) Buffered() []byte { return r.buffer[r.start:] }

func (r *Reader) read(split func(in []byte) (int, error)) ([]byte, error) {
	for {
		in := r.Buffered()
		n, err := split(in)
		if n > 0 {
			r.start += n
			return in[:n:n], nil
		}
		if err == nil {
			err = r.fill()
		}
		if errors.Is(err, io.EOF) && len(in) > 0 {
			return nil, io.ErrUnexpectedEOF
		}
		if err != nil {
			return nil, err
		}
	}
}

func (r *Reader) fill() error {
	if unread := r.Buffered(); r.start > 0 {
		if cap(r.buffer) > maxIdleBuffer && len(unread) < readerBufferSize {
			r.buffer = nil
		}
		r.buffer, r.start = append(r.buffer[:0], unread...), 0
	}
	if cap(r.buffer)-len(r.buffer) < readerBufferSize/2 {
		r.buffer = slices.Grow(r.buffer, max(readerBufferSize, len(r.buffer)))
	}
	n, err := r.source.Read(r.buffer[len(r.buffer):cap(r.buffer)])
	r.buffer = r.buffer[:len(r.buffer)+n]
	if n > 0 {
		return nil
	}
	return err
}

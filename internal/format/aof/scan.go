package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
)

// The buffer doubles from firstBufferSize to steadyBufferSize as a file proves
// long, and further only for a command that needs it.
const (
	firstBufferSize  = 4 << 10
	steadyBufferSize = 256 << 10
)

// Replayer receives a log's contents in order.
type Replayer interface {
	// Snapshot must consume one RDB file from d.
	Snapshot(d *rdb.Decoder) error
	// Command applies one known command with a valid number of arguments.
	// It never sees SELECT, MULTI or EXEC, and sees a transaction's commands
	// only once the transaction is known to be whole. Either method returns an
	// *rdb.Unsupported for what is no fault of the log.
	Command(db int, spec *command.Spec, cmd *resp.Command) error
}

// AnnotationReader is a Replayer that also wants the log's "#" lines, without the
// "#" and the line's end.
type AnnotationReader interface {
	Annotation(text string)
}

// scanner replays one file.
type scanner struct {
	replayer Replayer
	source   io.Reader
	limits   resp.Limits
	parser   resp.Parser
	current  resp.Command

	buffer []byte // buffer[start:] has not been replayed
	start  int
	offset int64 // of buffer[start] in the file
	intact int64 // offset after the last command that took effect

	db          int
	inMulti     bool
	transaction []resp.Command
}

// opening is what a file's name and place say of how it starts.
type opening uint8

const (
	laterFile    opening = iota
	firstFile            // unless it starts as commands do, it is a snapshot of some kind
	snapshotFile         // the same, and zeros are no torn tail
)

// isSnapshot decides by a file's first bytes. A base of an unknown kind must never pass
// for damaged commands, which a repair would cut to nothing.
func (o opening) isSnapshot(start []byte) bool {
	switch {
	case len(start) == 0, start[0] == resp.KindArray, start[0] == '#':
		return false
	case o == laterFile:
		return rdb.HasMagic(start)
	}
	return start[0] != 0 || o == snapshotFile
}

// scanFile replays a file: an optional snapshot, and then commands. Faults in
// the file give a *Damage or an *Unreadable without its Path.
func scanFile(source io.Reader, replayer Replayer, opening opening) error {
	s := &scanner{
		replayer: replayer,
		source:   source,
		limits:   resp.Limits{MaxBulk: math.MaxInt64 / 2, MaxArgs: math.MaxInt32},
	}
	if err := s.snapshot(opening); err != nil {
		return err
	}
	for {
		if err := s.replayBuffered(); err != nil {
			return err
		}
		if err := s.fill(); errors.Is(err, io.EOF) {
			return s.finish()
		} else if err != nil {
			return err
		}
	}
}

func (s *scanner) snapshot(opening opening) error {
	for len(s.buffer) < rdb.HeaderSize {
		if err := s.fill(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
	}
	if !opening.isSnapshot(s.buffer) {
		return nil
	}
	d := rdb.NewStreamDecoder(io.MultiReader(bytes.NewReader(s.buffer), s.source))
	if err := s.replayer.Snapshot(d); err != nil {
		if inner := (*rdb.Error)(nil); errors.As(err, &inner) {
			err = inner.Err
		}
		return judged(&Damage{Offset: d.Offset(), InSnapshot: true, Err: err})
	}
	s.buffer, s.source, s.offset, s.intact = nil, d.Rest(), d.Offset(), d.Offset()
	return nil
}

func (s *scanner) fill() error {
	if s.start > 0 {
		s.buffer, s.start = s.buffer[:copy(s.buffer, s.buffer[s.start:])], 0
	}
	if len(s.buffer) == cap(s.buffer) || int64(cap(s.buffer)) < min(s.offset, steadyBufferSize) {
		s.buffer = slices.Grow(s.buffer, max(firstBufferSize, cap(s.buffer)+1))
	}
	n, err := io.ReadAtLeast(s.source, s.buffer[len(s.buffer):cap(s.buffer)], 1)
	s.buffer = s.buffer[:len(s.buffer)+n]
	return err
}

func (s *scanner) replayBuffered() error {
	for s.start < len(s.buffer) {
		n, isCommand, err := s.next(s.buffer[s.start:])
		if err != nil {
			return s.malformed(err)
		}
		if n == 0 {
			break
		}
		if isCommand {
			if err := s.replay(&s.current); err != nil {
				return s.damage(err, false)
			}
		} else if reader, ok := s.replayer.(AnnotationReader); ok && !s.inMulti {
			reader.Annotation(string(bytes.TrimSpace(s.buffer[s.start+1 : s.start+n])))
		}
		s.start += n
		if s.offset += int64(n); !s.inMulti {
			s.intact = s.offset
		}
	}
	return nil
}

// next measures the command or "#" annotation that in starts with; zero means
// that it is incomplete.
func (s *scanner) next(in []byte) (n int, isCommand bool, err error) {
	switch in[0] {
	case resp.KindArray:
		n, err = s.parser.Parse(in, &s.limits, &s.current)
		return n, true, err
	case '#':
		return bytes.IndexByte(in, '\n') + 1, false, nil
	}
	return 0, false, fmt.Errorf("expected a command, found %q", in[:1])
}

func (s *scanner) replay(cmd *resp.Command) error {
	if len(cmd.Args) == 0 {
		return errors.New("an empty command")
	}
	spec := command.Lookup(cmd.Args)
	switch {
	case spec == nil || !spec.ArityOK(len(cmd.Args)):
		return NotUnderstood(cmd.Args)
	case spec.ID == command.Multi && s.inMulti:
		return errors.New("MULTI inside a transaction")
	case spec.ID == command.Multi:
		s.inMulti = true
	case spec.ID == command.Exec:
		return s.commit()
	case s.inMulti:
		s.transaction = append(s.transaction, cmd.Clone())
	case spec.ID == command.Select:
		db, err := strconv.ParseUint(string(cmd.Args[1]), 10, 31)
		if err != nil {
			return fmt.Errorf("invalid database number %.64q", cmd.Args[1])
		}
		s.db = int(db)
	default:
		return s.replayer.Command(s.db, spec, cmd)
	}
	return nil
}

func (s *scanner) commit() error {
	if !s.inMulti {
		return errors.New("EXEC without MULTI")
	}
	s.inMulti = false
	for i := range s.transaction {
		if err := s.replay(&s.transaction[i]); err != nil {
			return err
		}
	}
	clear(s.transaction)
	s.transaction = s.transaction[:0]
	return nil
}

func (s *scanner) damage(err error, torn bool) error {
	return judged(&Damage{Offset: s.offset, Intact: s.intact, Torn: torn, Err: err})
}

// finish judges what is left when the file ends.
func (s *scanner) finish() error {
	switch rest := s.buffer[s.start:]; {
	case s.endsInCommands(rest):
		return s.damage(errors.New("a length runs past the end of the file, over whole commands"), false)
	case len(rest) > 0:
		return s.damage(errors.New("the last command is unfinished"), true)
	case s.inMulti:
		return s.damage(errors.New("the last transaction is unfinished"), true)
	}
	return nil
}

// endsInCommands tells a damaged length from a torn tail. Both leave a command
// that the file ends inside, but after a damaged length the supposed argument
// is good commands right up to the last byte, and cutting would lose them.
func (s *scanner) endsInCommands(unfinished []byte) bool {
	for rest := unfinished; ; {
		at := bytes.Index(rest, []byte("\r\n*"))
		if at < 0 {
			return false
		}
		rest = rest[at+len("\r\n"):]
		for s.parser = (resp.Parser{}); len(rest) > 0; {
			n, _, _ := s.next(rest)
			if n == 0 {
				break
			}
			rest = rest[n:]
		}
		if len(rest) == 0 {
			return true
		}
	}
}

// malformed reports bytes that are no command. After a power failure a file may
// be longer than what reached it, the rest reading as zeros; that is a torn tail.
func (s *scanner) malformed(cause error) error {
	written := bytes.TrimRight(s.buffer[s.start:], "\x00")
	if len(written) > 0 {
		s.parser = resp.Parser{}
		if n, _, err := s.next(written); n > 0 || err != nil {
			return s.damage(cause, false)
		}
	}
	for {
		s.start = len(s.buffer)
		if err := s.fill(); errors.Is(err, io.EOF) {
			return s.damage(errors.New("the file ends in zeros"), true)
		} else if err != nil {
			return err
		}
		if len(bytes.TrimRight(s.buffer, "\x00")) > 0 {
			return s.damage(cause, false)
		}
	}
}

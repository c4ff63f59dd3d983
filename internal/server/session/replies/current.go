package replies

import (
	"cmp"

	"warmfront/internal/net/resp"
)

// This file deals with the reply to the command that is being run.

// Mode is the state of CLIENT REPLY.
type Mode uint8

const (
	modeOn Mode = iota
	modeOff
	modeSkipNext
)

// Mark is where the current command's reply begins. The zero Mark is before it has begun.
type Mark struct {
	writer   *resp.Writer // where the reply went
	offset   int          // and where in that writer
	diverted *resp.Writer // where a muted reply goes, if anywhere
}

// BeginCommand applies CLIENT REPLY to the next command. The result is for UndoCommand.
func (q *Queue) BeginCommand() Mode {
	mode := q.mode
	if mode == modeSkipNext {
		q.mode = modeOn
	}
	q.muted = mode != modeOn
	return mode
}

// UndoCommand follows BeginCommand if the command will be offered again.
func (q *Queue) UndoCommand(mode Mode) { q.mode = mode }

// EndCommand follows BeginCommand if the command was taken.
func (q *Queue) EndCommand() { q.countTail() }

// Mark returns the current mark, to be set again after a nested command.
func (q *Queue) Mark() Mark { return q.mark }

// SetMark replaces the current mark.
func (q *Queue) SetMark(mark Mark) { q.mark = mark }

// ClearMark makes the next Out the start of a reply.
func (q *Queue) ClearMark() { q.mark = Mark{} }

// Out returns the writer for a reply that is ready now, which will follow all
// earlier ones.
func (q *Queue) Out() *resp.Writer {
	var w *resp.Writer
	if q.muted {
		w = cmp.Or(q.mark.diverted, &resp.Writer{RESP3: q.RESP3()})
	} else {
		w = q.lastWriter()
	}
	if q.mark.writer == nil {
		q.mark.writer, q.mark.offset = w, len(w.Buf)
	}
	return w
}

// Error answers with an error that no call is counted for.
func (q *Queue) Error(text string) {
	q.pool.stats.CountError([]byte(text))
	q.Out().Error(text)
}

// Written returns what the current command has answered through Out.
func (q *Queue) Written() []byte {
	if q.mark.writer == nil {
		return nil
	}
	return q.mark.writer.Buf[q.mark.offset:]
}

// Divert makes Out return w while run runs.
func (q *Queue) Divert(w *resp.Writer, run func()) {
	mark, muted := q.mark, q.muted
	q.mark.diverted, q.muted = w, true
	run()
	q.mark, q.muted = mark, muted
}

// Unmute lets the current command's reply through, whatever CLIENT REPLY says.
func (q *Queue) Unmute() { q.muted = false }

// TurnOn is CLIENT REPLY ON, which applies to its own reply too.
func (q *Queue) TurnOn() { q.mode, q.muted = modeOn, false }

// TurnOff is CLIENT REPLY OFF.
func (q *Queue) TurnOff() { q.mode = modeOff }

// SkipNext is CLIENT REPLY SKIP.
func (q *Queue) SkipNext() {
	if q.mode != modeOff {
		q.mode = modeSkipNext
	}
}

// Truncate drops the ready output past size bytes, for a client that has been closed.
func (q *Queue) Truncate(size int) { q.out.Buf = q.out.Buf[:min(size, len(q.out.Buf))] }

// Span is where a reply lies in a client's output. It holds until the output is
// written, so the client must be corked before the batch ends.
type Span struct {
	start, end int
	// scattered marks a reply that waits behind another, or lacks some part.
	scattered bool
}

// CurrentReply returns the span of what the current command has answered.
func (q *Queue) CurrentReply() Span {
	switch {
	case q.muted || q.mark.writer == nil:
		return Span{}
	case q.mark.writer != &q.out || !q.Answered():
		return Span{scattered: true}
	}
	return Span{start: q.mark.offset, end: len(q.out.Buf)}
}

// Retract replaces replies that turned out to be untrue with an error. The spans
// are in order. If one cannot be replaced, the connection is closed instead.
func (q *Queue) Retract(spans []Span, text string) {
	var out resp.Writer
	kept := 0
	for _, span := range spans {
		if span.scattered || q.socket.Closed() {
			q.socket.Close()
			return
		}
		if span.end > span.start {
			out.Raw(q.out.Buf[kept:span.start])
			out.Error(text)
			q.pool.stats.CountError([]byte(text))
			kept = span.end
		}
	}
	q.out.Buf = append(out.Buf, q.out.Buf[kept:]...)
}

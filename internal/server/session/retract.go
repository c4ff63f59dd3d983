package session

import "warmfront/internal/net/resp"

// Span is where a reply lies in a client's output. It holds until the output is
// written, so the client must be corked before the batch ends.
type Span struct {
	start, end int
	// scattered marks a reply that waits behind another, or lacks some part.
	scattered bool
}

// CurrentReply returns the span of what the current command has answered.
func (c *Client) CurrentReply() Span {
	switch {
	case c.muted || c.call.writer == nil:
		return Span{}
	case c.call.writer != &c.out || !c.Answered():
		return Span{scattered: true}
	}
	return Span{start: c.call.offset, end: len(c.out.Buf)}
}

// Retract replaces replies that turned out to be untrue with an error. The spans
// are in order. If one cannot be replaced, the connection is closed instead.
func (c *Client) Retract(spans []Span, text string) {
	var out resp.Writer
	kept := 0
	for _, span := range spans {
		if span.scattered || c.flow.closed {
			c.Close()
			return
		}
		if span.end > span.start {
			out.Raw(c.out.Buf[kept:span.start])
			out.Error(text)
			c.worker.stats.countError([]byte(text))
			kept = span.end
		}
	}
	c.out.Buf = append(out.Buf, c.out.Buf[kept:]...)
}

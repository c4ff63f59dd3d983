package proxy

import (
	"bytes"

	"warmfront/internal/command"
	"warmfront/internal/resp"
	"warmfront/router"
)

// splitCommand is a command over independent keys, sent as one part to each shard
// that holds some of them. The parts are not atomic together.
type splitCommand struct {
	request *request
	parts   []*splitPart
	partOf  []*splitPart // for each key, in the client's order
	missing int          // parts without a reply
}

// splitPart is one shard's share of a splitCommand.
type splitPart struct {
	whole *splitCommand
	shard *router.Shard
	keys  int
	data  []byte // first the part's command, then its reply
}

// split serves MGET, MSET, DEL, UNLINK, EXISTS and TOUCH.
func (c *client) split(spec *command.Spec, cmd *resp.Command) {
	var home placement
	operands, step := cmd.Args[1:], spec.KeyStep
	if len(operands)%step != 0 || c.place(&home, spec, cmd.Args) {
		c.forward(c.shardOf(&home), spec, cmd) // one shard answers it, or says what is wrong
		return
	}
	s := &splitCommand{request: c.begin(spec, cmd.Args), partOf: make([]*splitPart, len(operands)/step)}
	var byShard []*splitPart
	for i := range s.partOf {
		shard := c.locate(operands[i*step])
		for shard.ID() >= len(byShard) {
			byShard = append(byShard, nil)
		}
		if byShard[shard.ID()] == nil {
			byShard[shard.ID()] = &splitPart{whole: s, shard: shard}
			s.parts = append(s.parts, byShard[shard.ID()])
		}
		s.partOf[i] = byShard[shard.ID()]
		s.partOf[i].keys++
	}
	s.encodeParts(cmd, step)
	s.missing = len(s.parts)
	for _, part := range s.parts {
		c.link(part.shard).Send(part.data, part)
	}
}

func (s *splitCommand) encodeParts(cmd *resp.Command, step int) {
	for _, part := range s.parts {
		part.data = make([]byte, 0, len(cmd.Raw)/len(s.partOf)*(part.keys+1))
		part.data = resp.AppendBulk(resp.AppendArrayHeader(part.data, 1+part.keys*step), cmd.Args[0])
	}
	for i, operand := range cmd.Args[1:] {
		part := s.partOf[i/step]
		part.data = resp.AppendBulk(part.data, operand)
	}
}

// Receive keeps one shard's reply, and answers the client after the last.
func (p *splitPart) Receive(frame []byte) {
	p.data = append(p.data[:0], frame...)
	s := p.whole
	if s.missing--; s.missing == 0 {
		l := s.request.client.loop
		out := resp.Writer{Buf: l.encoded}
		s.merge(&out)
		s.request.Receive(out.Buf)
		l.keepScratch(out.Buf)
	}
}

// merge writes the whole command's reply. An error from any shard is that reply.
func (s *splitCommand) merge(out *resp.Writer) {
	id := s.request.spec.ID
	var sum int64
	for _, part := range s.parts {
		kind, n, elements := resp.Header(part.data)
		switch {
		case kind == resp.KindError:
			out.Raw(part.data)
			return
		case id == command.MGet && kind == resp.KindArray && n == int64(part.keys):
			part.data = elements
		case id == command.MSet && bytes.Equal(part.data, okReply):
		case id != command.MGet && id != command.MSet && kind == resp.KindInt:
			sum += n
		default:
			out.Error(unexpectedReply(part.shard, s.request.spec))
			return
		}
	}
	switch id {
	case command.MGet:
		out.Array(len(s.partOf))
		for _, part := range s.partOf {
			var value []byte
			value, part.data = resp.Next(part.data)
			out.Raw(value)
		}
	case command.MSet:
		out.OK()
	default:
		out.Int(sum)
	}
}

var okReply = []byte("+OK\r\n")

// unexpectedReply is the error for a well-formed reply of the wrong shape.
func unexpectedReply(shard *router.Shard, spec *command.Spec) string {
	return "ERR shard " + shard.Name() + " gave an unexpected reply to " + spec.Title()
}

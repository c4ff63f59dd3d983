package fanout

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/request"
	"warmfront/router"
)

// splitCommand is a command over independent keys, sent as one part to each shard
// that holds some of them. The parts are not atomic together.
type splitCommand struct {
	client   *Client
	request  *request.Request
	parts    []*splitPart
	byShard  plan.ByShard[splitPart]
	partOf   []*splitPart // for each key, in the client's order
	missing  int          // parts without a reply
	received int          // bytes in the replies of the others
}

// splitPart is one shard's share of a splitCommand, or the hot tier's.
type splitPart struct {
	whole *splitCommand
	shard *router.Shard // nil for a part that the hot tier has
	keys  int
	data  []byte // first the part's command, then its reply
}

// Split serves MGET, MSET, DEL, UNLINK, EXISTS and TOUCH. locally lets the hot tier answer.
func (c *Client) Split(spec *command.Spec, cmd *resp.Command, locally bool) {
	c.split(spec, cmd, locally)
	for i := 1; i < len(cmd.Args); i += spec.KeyStep { // without listing the keys
		c.loop.Cache.Sample(c.conn.DB(), cmd.Args[i], spec.Is(command.FlagWrite))
	}
}

func (c *Client) split(spec *command.Spec, cmd *resp.Command, locally bool) {
	var home plan.Placement
	operands, step := cmd.Args[1:], spec.KeyStep
	if len(operands)%step != 0 {
		c.requests.Forward(c.shards.Locate(nil), spec, cmd) // a shard says what is wrong
		return
	}
	if spec.ID != command.MGet && c.loop.Placer.Place(&home, c.conn.DB(), spec, cmd.Args) {
		c.requests.Forward(c.shards.Locate(operands[0]), spec, cmd)
		return
	}
	s := &splitCommand{client: c, request: c.requests.Reserve(spec), partOf: make([]*splitPart, len(operands)/step), missing: 1}
	s.parts = make([]*splitPart, 0, min(len(s.partOf), len(c.shards.Table().Shards())))
	s.request.Open(spec.Flags)
	if spec.ID == command.MGet && locally {
		s.readHotKeys(operands)
	}
	for i, part := range s.partOf {
		if key := operands[i*step]; part == nil {
			s.request.CoverKey(c.loop.Tier.Hash(key))
			s.partOf[i] = s.partFor(c.shards.Locate(key))
			s.partOf[i].keys++
		}
	}
	s.send(cmd, step)
	s.partDone() // missing started at one, so that nothing could finish before this
}

func (s *splitCommand) partFor(shard *router.Shard) *splitPart {
	part := s.byShard.Get(shard)
	if part == nil {
		part = s.addPart(shard)
		s.byShard.Put(shard, part)
	}
	return part
}

// addPart adds a part whose reply is to be waited for.
func (s *splitCommand) addPart(shard *router.Shard) *splitPart {
	part := &splitPart{whole: s, shard: shard}
	s.parts = append(s.parts, part)
	s.missing++
	return part
}

// send encodes and sends the parts that shards have.
func (s *splitCommand) send(cmd *resp.Command, step int) {
	for _, part := range s.parts {
		if part.shard != nil {
			part.data = make([]byte, 0, len(cmd.Raw)/len(s.partOf)*(part.keys+1))
			part.data = resp.AppendBulk(resp.AppendArrayHeader(part.data, 1+part.keys*step), cmd.Args[0])
		}
	}
	for i, operand := range cmd.Args[1:] {
		if part := s.partOf[i/step]; part.shard != nil {
			part.data = resp.AppendBulk(part.data, operand)
		}
	}
	for _, part := range s.parts {
		if part.shard != nil {
			s.request.Send(part.shard, part.data, part)
		}
	}
}

// Receive keeps the reply to one part.
func (p *splitPart) Receive(frame []byte) {
	s := p.whole
	if s.received += len(frame); len(frame) > smallPart && s.outgrows(len(frame)) {
		frame = []byte("-" + link.TooLarge + "\r\n")
	}
	p.data = append(p.data[:0], frame...)
	s.partDone()
}

// smallPart is the size up to which the reply to a part is not worth counting.
const smallPart = 4 << 10

// outgrows counts the reply to a part against the client's limits, and reports
// whether the whole reply is too large or has nobody to go to.
func (s *splitCommand) outgrows(size int) bool {
	c := s.client
	if c.conn.Closed() || int64(s.received) > c.loop.Config.Current().MaxReplySize {
		return true
	}
	s.request.Charge(size)
	return false
}

// partDone answers the client after the last part.
func (s *splitCommand) partDone() {
	if s.missing--; s.missing == 0 {
		s.request.Answer(s.merge)
	}
}

// merge writes the whole command's reply. An error from any shard is that reply.
func (s *splitCommand) merge(out *resp.Writer) {
	spec := s.request.Spec()
	if spec.ID == command.MGet && !slices.ContainsFunc(s.parts, func(part *splitPart) bool { return resp.IsError(part.data) }) {
		s.interleave(out)
		return
	}
	replies := make([][]byte, len(s.parts))
	for i, part := range s.parts {
		replies[i] = part.data
	}
	splitMerge(spec)(replies, out)
}

// interleave puts the values of an MGET back in the order of its keys.
func (s *splitCommand) interleave(out *resp.Writer) {
	size := 0
	for _, part := range s.parts {
		kind, n, elements := resp.Header(part.data)
		if kind != resp.KindArray || n != int64(part.keys) {
			out.Error(merge.Unexpected)
			return
		}
		part.data, size = elements, size+len(elements)
	}
	out.Array(len(s.partOf))
	out.Buf = slices.Grow(out.Buf, size)
	for _, part := range s.partOf {
		var value []byte
		value, part.data = resp.Next(part.data)
		out.Raw(value)
	}
}

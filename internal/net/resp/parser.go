package resp

// Command is one request. Its slices are borrowed from the parser's input, or
// from storage that the next Parse into the same Command reuses.
type Command struct {
	Args [][]byte
	// Raw is the request as well-formed multibulk, even if it arrived inline.
	// Args are slices of it.
	Raw []byte

	encoded []byte // backs Raw for inline requests
}

// Clone returns a copy that owns its bytes.
func (c *Command) Clone() Command {
	size := headerSize(len(c.Args))
	for _, arg := range c.Args {
		size += headerSize(len(arg)) + len(arg) + len(crlf)
	}
	clone := Command{
		Args: make([][]byte, 0, len(c.Args)),
		Raw:  AppendCommand(make([]byte, 0, size), c.Args...),
	}
	clone.sliceArgs()
	return clone
}

// Reparse makes c the request that raw holds, which must be well-formed multibulk,
// such as the Raw of an earlier Command.
func (c *Command) Reparse(raw []byte) {
	c.Raw = raw
	c.sliceArgs()
}

// Arguments is Reparse for a caller that wants a list of its own.
func Arguments(raw []byte) [][]byte {
	var cmd Command
	cmd.Reparse(raw)
	return cmd.Args
}

// sliceArgs points Args into Raw, which is known to be well formed.
func (c *Command) sliceArgs() {
	count, position := readLength(c.Raw, 1)
	c.Args = c.Args[:0]
	for range count {
		length, start := readLength(c.Raw, position+1)
		end := start + int(length)
		c.Args = append(c.Args, c.Raw[start:end:end])
		position = end + len(crlf)
	}
}

// maxKeptArgs is the largest argument list that a Command keeps for reuse.
const maxKeptArgs = 4096

// Release empties a Command that is kept for reuse, so that it pins no input, which may
// be huge. That includes arguments of longer requests before the last. The list is only
// ever filled from its start and cleared here, so its first nil ends them.
func (c *Command) Release() {
	args := c.Args[:cap(c.Args)]
	if len(args) > maxKeptArgs {
		args = nil
	}
	for i := 0; i < len(args) && args[i] != nil; i++ {
		args[i] = nil
	}
	c.Args, c.Raw = args[:0], nil
}

// Parser splits a stream into requests. The zero value is ready.
type Parser struct {
	checked   int // bytes of the unfinished request that need no second look
	remaining int // arguments that it still lacks
}

// Parse reads the request at the start of in into cmd and returns its length.
// A zero length with no error means that it is incomplete: call again with the
// same bytes, which may have moved, and more. An empty request has a length but
// no arguments. One Command may be shared by many parsers.
func (p *Parser) Parse(in []byte, lim *Limits, cmd *Command) (int, error) {
	if len(in) == 0 {
		return 0, nil
	}
	if cap(cmd.Args) > maxKeptArgs {
		cmd.Args = nil
	}
	if in[0] != KindArray {
		return p.parseInline(in, lim, cmd)
	}
	if p.checked != 0 {
		return p.resume(in, lim, cmd)
	}
	count, position := readLength(in, 1)
	switch {
	case position == needMore:
		return 0, nil
	case position == malformed || count > int64(orDefault(lim.MaxArgs, defaultMaxArgs)):
		return 0, errArrayLength
	case lim.Unauthenticated && count > maxUnauthenticatedArgs:
		return 0, ProtocolError("unauthenticated multibulk length")
	}
	return p.parseArgs(in, position, int(count), lim, cmd)
}

// resume continues a request whose earlier arguments were seen at an address
// that may be gone, so it slices them all again once the last has come.
func (p *Parser) resume(in []byte, lim *Limits, cmd *Command) (int, error) {
	position, remaining := p.checked, p.remaining
	*p = Parser{}
	n, err := p.parseArgs(in, position, remaining, lim, cmd)
	if n > 0 {
		cmd.sliceArgs()
	}
	return n, err
}

func (p *Parser) parseArgs(in []byte, position, remaining int, lim *Limits, cmd *Command) (int, error) {
	maxBulk := orDefault(lim.MaxBulk, defaultMaxBulk)
	args := cmd.Args[:0]
	for ; remaining > 0 && position < len(in); remaining-- {
		if in[position] != KindBulk {
			return 0, ProtocolError("expected '$', got '" + string(in[position:position+1]) + "'")
		}
		length, start := readLength(in, position+1)
		if start == needMore {
			break
		}
		if start == malformed || length < 0 || length > maxBulk {
			return 0, errBulkLength
		}
		if length > maxUnauthenticatedBulk && lim.Unauthenticated {
			return 0, ProtocolError("unauthenticated bulk length")
		}
		if length > int64(len(in)-start-len(crlf)) {
			break
		}
		end := start + int(length)
		if in[end] != '\r' || in[end+1] != '\n' {
			return 0, errLineEnd
		}
		args = append(args, in[start:end:end])
		position = end + len(crlf)
	}
	if remaining > 0 {
		p.checked, p.remaining = position, remaining
		cmd.Args = args
		cmd.Release() // the input buffer is about to be outgrown
		return 0, nil
	}
	cmd.Args, cmd.Raw = args, in[:position:position]
	return position, nil
}

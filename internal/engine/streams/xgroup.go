package streams

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

const errGroupNeedsKey core.Error = "ERR The XGROUP subcommand requires the key to exist. " +
	"Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically."

// Positions in XGROUP's arguments.
const (
	groupKeyArg = 2 + iota
	groupNameArg
	groupOperandArg // an ID or a consumer
	groupOptionsArg
)

type groupOptions struct {
	makeStream bool
	read       int64
}

func parseGroupOptions(c *core.Call) (options groupOptions, err error) {
	options.read = unknownCount
	for args := c.Args[groupOptionsArg:]; len(args) > 0; args = args[1:] {
		switch {
		case c.Spec.ID == command.XGroupCreate && core.Is(args[0], "mkstream"):
			options.makeStream = true
		case len(args) > 1 && core.Is(args[0], "entriesread"):
			args = args[1:]
			if options.read, err = core.Int(args[0]); err != nil {
				return options, err
			}
			if options.read < unknownCount {
				return options, core.Error("ERR value for ENTRIESREAD must be positive or -1")
			}
		default:
			return options, c.SubcommandError()
		}
	}
	return options, nil
}

func openForGroups(c *core.Call) (*stream, error) {
	s, err := core.Write[*stream](c, c.Args[groupKeyArg])
	if s == nil && err == nil {
		return nil, errGroupNeedsKey
	}
	return s, err
}

func openGroup(c *core.Call) (*group, error) {
	s, err := openForGroups(c)
	if err != nil {
		return nil, err
	}
	if g := s.group(c.Args[groupNameArg]); g != nil {
		return g, nil
	}
	return nil, noGroup(c.Args[groupKeyArg], c.Args[groupNameArg])
}

// groupStart reads where a group is to stand: at an ID, or at "$" for the stream's end.
func groupStart(c *core.Call, s *stream, maxOptionWords int, parse func([]byte, uint64) (id, bool)) (id, error) {
	arg := c.Args[groupOperandArg]
	if len(c.Args) > groupOptionsArg+maxOptionWords {
		return id{}, c.SubcommandError()
	}
	if string(arg) == "$" {
		return s.last, nil
	}
	if start, ok := parse(arg, 0); ok {
		return start, nil
	}
	return id{}, errInvalidID
}

func createGroup(c *core.Call) error {
	const maxOptionWords = 3
	key, name := c.Args[groupKeyArg], c.Args[groupNameArg]
	options, err := parseGroupOptions(c)
	if err != nil {
		return err
	}
	s, err := openForGroups(c)
	created := s == nil && options.makeStream
	if created {
		s, err = core.Create[*stream](c, key)
	}
	if err != nil {
		return err
	}
	start, err := groupStart(c, s, maxOptionWords, parseID)
	if err != nil {
		return err
	}
	if s.group(name) != nil {
		return core.Error("BUSYGROUP Consumer Group name already exists")
	}
	s.addGroup(string(name), start, options.read)
	if created {
		c.Changed(key, core.ClassStream, "")
	}
	record(c, key, "xgroup-create")
	c.Out.OK()
	return nil
}

func moveGroup(c *core.Call) error {
	const maxOptionWords = 2
	options, err := parseGroupOptions(c)
	if err != nil {
		return err
	}
	g, err := openGroup(c)
	if err != nil {
		return err
	}
	start, err := groupStart(c, g.stream, maxOptionWords, parseBound)
	if err != nil {
		return err
	}
	g.last, g.read = start, options.read
	record(c, c.Args[groupKeyArg], "xgroup-setid")
	c.Out.OK()
	return nil
}

func destroyGroup(c *core.Call) error {
	s, err := openForGroups(c)
	g := s.group(c.Args[groupNameArg])
	if g == nil {
		c.Out.Int(0)
		return err
	}
	s.removeGroup(g)
	record(c, c.Args[groupKeyArg], "xgroup-destroy")
	c.Wake(c.Args[groupKeyArg])
	c.Out.Int(1)
	return nil
}

func createConsumer(c *core.Call) error {
	g, err := openGroup(c)
	if err != nil {
		return err
	}
	before := len(g.consumers)
	if name := c.Args[groupOperandArg]; g.consumers[string(name)] == nil {
		groupChange{c, c.Args[groupKeyArg], g}.consumer(name)
	}
	c.Out.Int(int64(len(g.consumers) - before))
	return nil
}

func deleteConsumer(c *core.Call) error {
	g, err := openGroup(c)
	if err != nil {
		return err
	}
	before := g.pending.size
	if member := g.consumers[string(c.Args[groupOperandArg])]; member != nil {
		g.removeConsumer(member)
		record(c, c.Args[groupKeyArg], "xgroup-delconsumer")
	}
	c.Out.Int(int64(before - g.pending.size))
	return nil
}

package session

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/glob"
)

// This file answers COMMAND and its subcommands from the command table.

func topLevelCommands() []*command.Spec {
	return slices.DeleteFunc(slices.Collect(command.All()), func(spec *command.Spec) bool { return spec.Parent != nil })
}

// namedCommands returns the commands named after the subcommand, with nil for
// those unknown, or else all commands.
func namedCommands(args [][]byte) []*command.Spec {
	if len(args) <= 2 {
		return topLevelCommands()
	}
	specs := make([]*command.Spec, len(args)-2)
	for i, name := range args[2:] {
		specs[i] = command.ByName(string(name))
	}
	return specs
}

// errTooManyNames keeps a short request from building a huge reply.
const errTooManyNames failure = "ERR more names than there are commands"

func (c *Client) commandCount([][]byte) failure { return c.integer(int64(len(topLevelCommands()))) }

func (c *Client) commandInfo(args [][]byte) failure {
	if len(args) > 2*command.Count {
		return errTooManyNames
	}
	specs, w := namedCommands(args), c.Out()
	w.Array(len(specs))
	for _, spec := range specs {
		if spec == nil {
			w.Null()
		} else {
			spec.WriteInfo(w)
		}
	}
	return ""
}

func (c *Client) commandDocs(args [][]byte) failure {
	if len(args) > 2*command.Count {
		return errTooManyNames
	}
	specs, w := slices.DeleteFunc(namedCommands(args), func(spec *command.Spec) bool { return spec == nil }), c.Out()
	w.Map(len(specs))
	for _, spec := range specs {
		w.BulkString(spec.Name)
		spec.WriteDocs(w)
	}
	return ""
}

func (c *Client) commandList(args [][]byte) failure {
	selects := func(*command.Spec) bool { return true }
	if options := args[2:]; len(options) > 0 {
		if len(options) != 3 || lower(options[0]) != "filterby" {
			return errSyntax
		}
		switch value := options[2]; lower(options[1]) {
		case "module":
			selects = func(*command.Spec) bool { return false }
		case "aclcat":
			category, _ := command.CategoryByName(string(value))
			selects = func(spec *command.Spec) bool { return spec.Categories&category != 0 }
		case "pattern":
			selects = func(spec *command.Spec) bool { return glob.Match(value, []byte(spec.Name), true) }
		default:
			return errSyntax
		}
	}
	return c.listCommands(selects)
}

func (c *Client) listCommands(selects func(*command.Spec) bool) failure {
	var names []string
	for spec := range command.All() {
		if selects(spec) {
			names = append(names, spec.Name)
		}
	}
	c.Out().Strings(names...)
	return ""
}

func (c *Client) commandKeys(args [][]byte) failure {
	request := args[2:]
	spec := command.Lookup(request)
	switch {
	case spec == nil:
		return "ERR Invalid command specified"
	case !spec.HasKeys():
		return "ERR The command has no key arguments"
	case !spec.ArityOK(len(request)):
		return "ERR Invalid number of arguments specified for command"
	}
	keys := spec.Keys(request, nil)
	if len(keys) == 0 && !spec.Is(command.FlagNoMandatoryKeys) {
		return "ERR Invalid arguments specified for command"
	}
	w := c.Out()
	w.Array(len(keys))
	for _, key := range keys {
		if c.call.spec.ID == command.CommandGetKeys {
			w.Bulk(request[key.Index])
			continue
		}
		w.Array(2)
		w.Bulk(request[key.Index])
		key.WriteFlags(w)
	}
	return ""
}

package servercmd

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/glob"
	"warmfront/internal/server/session/handler"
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
const errTooManyNames handler.Failure = "ERR more names than there are commands"

// CommandCount answers COMMAND COUNT.
func CommandCount(c handler.Caller, _ [][]byte) handler.Failure {
	return handler.Int(c, int64(len(topLevelCommands())))
}

// CommandInfo answers COMMAND INFO.
func CommandInfo(c handler.Caller, args [][]byte) handler.Failure {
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

// CommandDocs answers COMMAND DOCS.
func CommandDocs(c handler.Caller, args [][]byte) handler.Failure {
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

// CommandList answers COMMAND LIST.
func CommandList(c handler.Caller, args [][]byte) handler.Failure {
	selects := func(*command.Spec) bool { return true }
	if options := args[2:]; len(options) > 0 {
		if len(options) != 3 || handler.Lower(options[0]) != "filterby" {
			return handler.ErrSyntax
		}
		switch value := options[2]; handler.Lower(options[1]) {
		case "module":
			selects = func(*command.Spec) bool { return false }
		case "aclcat":
			category, _ := command.CategoryByName(string(value))
			selects = func(spec *command.Spec) bool { return spec.Categories&category != 0 }
		case "pattern":
			selects = func(spec *command.Spec) bool { return glob.Match(value, []byte(spec.Name), true) }
		default:
			return handler.ErrSyntax
		}
	}
	return listCommands(c, selects)
}

func listCommands(c handler.Caller, selects func(*command.Spec) bool) handler.Failure {
	var names []string
	for spec := range command.All() {
		if selects(spec) {
			names = append(names, spec.Name)
		}
	}
	c.Out().Strings(names...)
	return ""
}

// CommandGetKeys answers COMMAND GETKEYS.
func CommandGetKeys(c handler.Caller, args [][]byte) handler.Failure {
	return listKeys(c, args[2:], false)
}

// CommandGetKeysAndFlags answers COMMAND GETKEYSANDFLAGS.
func CommandGetKeysAndFlags(c handler.Caller, args [][]byte) handler.Failure {
	return listKeys(c, args[2:], true)
}

func listKeys(c handler.Caller, request [][]byte, withFlags bool) handler.Failure {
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
		if !withFlags {
			w.Bulk(request[key.Index])
			continue
		}
		w.Array(2)
		w.Bulk(request[key.Index])
		key.WriteFlags(w)
	}
	return ""
}

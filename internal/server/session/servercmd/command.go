package servercmd

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/command/glob"
	"warmfront/internal/server/session/handler"
)

// Commands answers COMMAND and its subcommands.
type Commands struct {
	Catalog *command.Catalog
	Level   dialect.Level
}

func (k Commands) topLevel() []*command.Spec {
	return slices.DeleteFunc(slices.Collect(k.Catalog.All()), func(spec *command.Spec) bool { return spec.Parent != nil })
}

// named returns the commands named after the subcommand, with nil for
// those unknown, or else all commands.
func (k Commands) named(args [][]byte) []*command.Spec {
	if len(args) <= 2 {
		return k.topLevel()
	}
	specs := make([]*command.Spec, len(args)-2)
	for i, name := range args[2:] {
		if spec := k.Catalog.ByName(string(name)); spec != nil && (spec.ID != command.Learnt || spec.Absent == "") {
			specs[i] = spec
		}
	}
	return specs
}

const errKeysUnknown handler.Failure = "ERR only a shard can find this command's keys"

// errTooManyNames keeps a short request from building a huge reply.
const errTooManyNames handler.Failure = "ERR more names than there are commands"

// Count answers COMMAND COUNT.
func (k Commands) Count(c handler.Caller, _ [][]byte) handler.Failure {
	return handler.Int(c, int64(len(k.topLevel())))
}

// Info answers COMMAND INFO.
func (k Commands) Info(c handler.Caller, args [][]byte) handler.Failure {
	if len(args) > 2*command.Count {
		return errTooManyNames
	}
	specs, w := k.named(args), c.Out()
	w.Array(len(specs))
	for _, spec := range specs {
		if spec == nil {
			w.Null()
		} else {
			spec.At(k.Level).WriteInfo(w)
		}
	}
	return ""
}

// Docs answers COMMAND DOCS.
func (k Commands) Docs(c handler.Caller, args [][]byte) handler.Failure {
	if len(args) > 2*command.Count {
		return errTooManyNames
	}
	specs, w := slices.DeleteFunc(k.named(args), func(spec *command.Spec) bool { return spec == nil }), c.Out()
	w.Map(len(specs))
	for _, spec := range specs {
		w.BulkString(spec.Name)
		spec.WriteDocs(w)
	}
	return ""
}

// List answers COMMAND LIST.
func (k Commands) List(c handler.Caller, args [][]byte) handler.Failure {
	selects := func(*command.Spec) bool { return true }
	if options := args[2:]; len(options) > 0 {
		if len(options) != 3 || handler.Lower(options[0]) != "filterby" {
			return handler.ErrSyntax
		}
		switch value := options[2]; handler.Lower(options[1]) {
		case "module":
			selects = func(*command.Spec) bool { return false }
		case "aclcat":
			selects = func(spec *command.Spec) bool { return spec.InCategory(handler.Lower(value)) }
		case "pattern":
			selects = func(spec *command.Spec) bool { return glob.Match(value, []byte(spec.Name), true) }
		default:
			return handler.ErrSyntax
		}
	}
	return listCommands(c, k.Catalog, selects)
}

func listCommands(c handler.Caller, catalog *command.Catalog, selects func(*command.Spec) bool) handler.Failure {
	var names []string
	for spec := range catalog.All() {
		if selects(spec) {
			names = append(names, spec.Name)
		}
	}
	c.Out().Strings(names...)
	return ""
}

// GetKeys answers COMMAND GETKEYS.
func (k Commands) GetKeys(c handler.Caller, args [][]byte) handler.Failure {
	return k.listKeys(c, args[2:], false)
}

// GetKeysAndFlags answers COMMAND GETKEYSANDFLAGS.
func (k Commands) GetKeysAndFlags(c handler.Caller, args [][]byte) handler.Failure {
	return k.listKeys(c, args[2:], true)
}

func (k Commands) listKeys(c handler.Caller, request [][]byte, withFlags bool) handler.Failure {
	spec := k.Catalog.Lookup(request)
	switch {
	case spec == nil:
		return "ERR Invalid command specified"
	case !spec.HasKeys():
		return "ERR The command has no key arguments"
	case !spec.ArityOK(len(request)):
		return "ERR Invalid number of arguments specified for command"
	case spec.KeysUnknown():
		return errKeysUnknown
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

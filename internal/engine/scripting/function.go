package scripting

import (
	"bytes"
	"slices"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/glob"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/rdb"
	"warmfront/internal/lua"
	"warmfront/internal/net/resp"
)

func (r *Runtime) functionCall(c *core.Call) error {
	function := r.libraries.functions[string(c.Args[1])]
	if function == nil {
		function = r.libraries.functions[string(bytes.ToLower(c.Args[1]))]
	}
	if function == nil {
		return core.Error("ERR Function not found")
	}
	keys, args, err := splitKeys(c, core.Error("ERR Bad number of keys provided"))
	if err != nil {
		return err
	}
	return r.execute(c, program{&function.Script, function.Flags, true}, keys, args)
}

func (r *Runtime) functionLoad(c *core.Call) error {
	options, source := c.Args[2:len(c.Args)-1], c.Args[len(c.Args)-1]
	for _, option := range options {
		if !core.Is(option, "replace") {
			return core.Error("ERR Unknown option given: " + core.Printable(option))
		}
	}
	lib, err := r.libraries.install(source, len(options) > 0, loadLimits(c))
	if err != nil {
		return err
	}
	c.Dirty()
	c.Out.BulkString(lib.name)
	return nil
}

func (r *Runtime) functionDelete(c *core.Call) error {
	if !r.libraries.remove(string(c.Args[2])) {
		return core.Error("ERR Library not found")
	}
	c.Dirty()
	c.Out.OK()
	return nil
}

func (r *Runtime) functionFlush(c *core.Call) error {
	if len(c.Args) > 3 {
		return c.SubcommandError()
	}
	if !command.IsFlushMode(c.Args[2:]) {
		return core.Error("ERR FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	r.libraries.Clear()
	c.Dirty()
	c.Out.OK()
	return nil
}

func (r *Runtime) functionList(c *core.Call) error {
	var pattern []byte
	withCode, filtered := false, false
	for options := c.Args[2:]; len(options) > 0; options = options[1:] {
		switch {
		case !withCode && core.Is(options[0], "withcode"):
			withCode = true
		case filtered || !core.Is(options[0], "libraryname"):
			return core.Error("ERR Unknown argument " + core.Printable(options[0]))
		case len(options) == 1:
			return core.Error("ERR library name argument was not given")
		default:
			pattern, filtered, options = options[1], true, options[1:]
		}
	}
	mark, count := c.Out.Defer(), 0
	for _, lib := range r.libraries.sorted() {
		if !filtered || glob.Match(pattern, []byte(lib.name), true) {
			writeLibrary(c.Out, lib, withCode)
			count++
		}
	}
	c.Out.SetArray(mark, count)
	return nil
}

func writeLibrary(out *resp.Writer, lib *library, withCode bool) {
	if withCode {
		out.Map(4)
	} else {
		out.Map(3)
	}
	for _, text := range [...]string{"library_name", lib.name, "engine", engineName, "functions"} {
		out.BulkString(text)
	}
	out.Array(len(lib.functions))
	for _, function := range lib.functions {
		writeFunction(out, function)
	}
	if withCode {
		out.BulkString("library_code")
		out.Bulk(lib.source)
	}
}

func writeFunction(out *resp.Writer, function *lua.Function) {
	out.Map(3)
	out.BulkString("name")
	out.BulkString(function.Name)
	out.BulkString("description")
	if function.Description == nil {
		out.Null()
	} else {
		out.BulkString(*function.Description)
	}
	out.BulkString("flags")
	names := function.Flags.Names()
	out.Set(len(names))
	for _, name := range names {
		out.Simple(name)
	}
}

func (r *Runtime) functionStats(c *core.Call) error {
	writeStats(c.Out, nil, r.Counts())
	return nil
}

func writeStats(out *resp.Writer, running *slowScript, counts Counts) {
	out.Map(2)
	out.BulkString("running_script")
	if running == nil {
		out.Null()
	} else {
		out.Map(3)
		out.BulkString("name")
		out.BulkString(running.name)
		out.BulkString("command")
		out.Strings(running.command...)
		out.BulkString("duration_ms")
		out.Int(time.Since(running.started).Milliseconds())
	}
	out.BulkString("engines")
	out.Map(1)
	out.BulkString(engineName)
	out.Map(2)
	out.BulkString("libraries_count")
	out.Int(int64(counts.Libraries))
	out.BulkString("functions_count")
	out.Int(int64(counts.Functions))
}

func (r *Runtime) functionDump(c *core.Call) error {
	encoder := rdb.Encoder{Uncompressed: !c.Options().RDBCompression}
	for _, source := range r.libraries.Sources() {
		encoder.Function(source)
	}
	c.Out.Bulk(rdb.SealDump(encoder.Buf))
	return nil
}

// functionRestore changes nothing unless the whole payload can be restored.
func (r *Runtime) functionRestore(c *core.Call) error {
	draft, replace := r.libraries.clone(), false
	switch policy := c.Args[len(c.Args)-1]; {
	case len(c.Args) > 4:
		return c.SubcommandError()
	case len(c.Args) == 3, core.Is(policy, "append"):
	case core.Is(policy, "replace"):
		replace = true
	case core.Is(policy, "flush"):
		draft = newCatalog()
	default:
		return core.Error("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.")
	}
	restored, err := r.libraries.decode(c.Args[2], loadLimits(c))
	if err != nil {
		return err
	}
	for _, lib := range restored {
		if draft.remove(lib.name) && !replace {
			return core.Error("ERR Library " + lib.name + " already exists")
		}
	}
	for _, lib := range restored {
		if err := draft.add(lib); err != nil {
			return err
		}
	}
	r.libraries.catalog = draft
	c.Dirty()
	body, _ := rdb.OpenDump(c.Args[2]) // decode has opened it; its own version may be one that a replica refuses
	c.Propagate("FUNCTION", append([][]byte{c.Args[1], rdb.SealDump(slices.Clip(body))}, c.Args[3:]...)...)
	c.Out.OK()
	return nil
}

// decode compiles the libraries in a payload of FUNCTION DUMP.
func (l *libraries) decode(payload []byte, limits lua.LoadLimits) ([]*library, error) {
	body, err := rdb.OpenDump(payload)
	if err != nil {
		return nil, core.Error("ERR " + err.Error())
	}
	decoded := newCatalog()
	for decoder := rdb.NewDecoder(body); decoder.Buffered() > 0; {
		if decoder.Byte() != rdb.OpFunction {
			return nil, core.Error("ERR given type is not a function")
		}
		source := decoder.Borrow()
		if decoder.Err() != nil {
			return nil, core.Error("ERR Failed loading library payload")
		}
		if _, err := l.compileInto(decoded, source, false, limits); err != nil {
			return nil, err
		}
	}
	return decoded.sorted(), nil
}

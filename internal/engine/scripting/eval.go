package scripting

import (
	"bytes"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/lua"
	"warmfront/internal/net/resp"
)

const (
	digestLength = 40
	shebang      = "#!"

	errNoScript core.Error = "NOSCRIPT No matching script. Please use EVAL."
)

// cache holds compiled scripts by digest until SCRIPT FLUSH.
type cache struct {
	interpreter *lua.Interpreter
	scripts     map[string]program
	sourceBytes int
}

// program is a script or function with what it declares.
type program struct {
	*lua.Script
	flags lua.Flags
	// declared is false for a script without a shebang. Nothing is known of that one
	// beforehand, so it is stopped only at a command that cannot be allowed.
	declared bool
}

// find looks up a digest in either letter case.
func (c *cache) find(digest []byte) (program, bool) {
	if script, ok := c.scripts[string(digest)]; ok || len(digest) != digestLength {
		return script, ok
	}
	script, ok := c.scripts[string(bytes.ToLower(digest))]
	return script, ok
}

// load returns the script with this source, compiling it if it is new.
func (r *Runtime) load(source []byte) (program, error) {
	digest := lua.Digest(source)
	if script, ok := r.cache.scripts[digest]; ok {
		return script, nil
	}
	script, body, err := readShebang(source)
	if err != nil {
		return program{}, err
	}
	if r.cache.interpreter == nil {
		r.cache = cache{interpreter: lua.NewForScripts(&r.run), scripts: map[string]program{}}
	}
	if script.Script, err = r.cache.interpreter.Compile(digest, string(body)); err != nil {
		return program{}, core.Error("ERR Error compiling script (new function): " + err.Error())
	}
	r.cache.scripts[digest] = script
	r.cache.sourceBytes += len(source)
	return script, nil
}

// readShebang reads a script's flags. The body keeps its line numbers.
func readShebang(source []byte) (script program, body []byte, err error) {
	if !bytes.HasPrefix(source, []byte(shebang)) {
		return script, source, nil
	}
	line, _, found := bytes.Cut(source, []byte("\n"))
	if !found {
		return script, nil, core.Error("ERR Invalid script shebang")
	}
	words, ok := resp.SplitWords(line)
	if !ok {
		return script, nil, core.Error("ERR Invalid engine in script shebang")
	}
	if string(words[0]) != shebang+"lua" {
		return script, nil, core.Error("ERR Unexpected engine in script shebang: " + core.Printable(words[0]))
	}
	script.declared = true
	for _, word := range words[1:] {
		names, ok := strings.CutPrefix(core.Printable(word), "flags=")
		if !ok {
			return script, nil, core.Error("ERR Unknown lua shebang option: " + names)
		}
		if names == "" {
			continue
		}
		for name := range strings.SplitSeq(names, ",") {
			flag := lua.FlagNamed(name)
			if flag == 0 {
				return script, nil, core.Error("ERR Unexpected flag in script shebang: " + name)
			}
			script.flags |= flag
		}
	}
	return script, source[len(line):], nil
}

// splitKeys reads "numkeys key... arg..." from the third argument on.
func splitKeys(c *core.Call, notInteger error) (keys, args [][]byte, err error) {
	count, err := core.Int(c.Args[2])
	rest := c.Args[3:]
	switch {
	case err != nil:
		return nil, nil, notInteger
	case count > int64(len(rest)):
		return nil, nil, core.Error("ERR Number of keys can't be greater than number of args")
	case count < 0:
		return nil, nil, core.Error("ERR Number of keys can't be negative")
	}
	return rest[:count], rest[count:], nil
}

func (r *Runtime) eval(c *core.Call) error {
	keys, args, err := splitKeys(c, core.ErrNotInteger)
	if err != nil {
		return err
	}
	script, err := r.load(c.Args[1])
	if err != nil {
		return err
	}
	return r.execute(c, script, keys, args)
}

func (r *Runtime) evalSHA(c *core.Call) error {
	if len(c.Args[1]) != digestLength {
		return errNoScript
	}
	keys, args, err := splitKeys(c, core.ErrNotInteger)
	if err != nil {
		return err
	}
	script, ok := r.cache.find(c.Args[1])
	if !ok {
		return errNoScript
	}
	return r.execute(c, script, keys, args)
}

func (r *Runtime) scriptLoad(c *core.Call) error {
	script, err := r.load(c.Args[2])
	if err == nil {
		c.Out.BulkString(script.Name)
	}
	return err
}

func (r *Runtime) scriptExists(c *core.Call) error {
	c.Out.Array(len(c.Args) - 2)
	for _, digest := range c.Args[2:] {
		_, cached := r.cache.find(digest)
		c.ReplyFlag(cached)
	}
	return nil
}

func (r *Runtime) scriptFlush(c *core.Call) error {
	if !command.IsFlushMode(c.Args[2:]) {
		return core.Error("ERR SCRIPT FLUSH only support SYNC|ASYNC option")
	}
	r.cache = cache{}
	c.Out.OK()
	return nil
}

func scriptDebug(c *core.Call) error {
	switch mode := c.Args[2]; {
	case core.Is(mode, "no"):
		c.Out.OK()
		return nil
	case core.Is(mode, "yes"), core.Is(mode, "sync"):
		return core.Error("ERR SCRIPT DEBUG is not supported: Warmfront has no Lua debugger")
	}
	return core.Error("ERR Use SCRIPT DEBUG YES/SYNC/NO")
}

package scripting

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"time"

	"warmfront/internal/engine/core"
	"warmfront/internal/lua"
	"warmfront/internal/net/resp"
)

const (
	engineName = "LUA"
	// loadTimeout is how long a client's library may take to register its functions.
	loadTimeout = 500 * time.Millisecond
)

// replayLimits are for libraries that were accepted once, and must load on a slower
// day and under other settings too.
func replayLimits() lua.LoadLimits { return lua.LoadLimits{Time: time.Minute, Memory: 4 << 30} }

func loadLimits(c *core.Call) lua.LoadLimits {
	if c.Client().Replay {
		return replayLimits()
	}
	return lua.LoadLimits{Time: loadTimeout, Memory: c.Options().ScriptMaxMemory}
}

type library struct {
	name      string
	source    []byte
	functions []*lua.Function
}

// catalog is a set of libraries in which no two functions share a name.
type catalog struct {
	byName    map[string]*library
	functions map[string]*lua.Function // by lower-case name
}

func newCatalog() catalog {
	return catalog{map[string]*library{}, map[string]*lua.Function{}}
}

// clone returns a catalog to change, so that a failed command leaves this one whole.
func (c catalog) clone() catalog {
	draft := newCatalog()
	maps.Copy(draft.byName, c.byName)
	maps.Copy(draft.functions, c.functions)
	return draft
}

func (c catalog) remove(name string) bool {
	old, ok := c.byName[name]
	if ok {
		delete(c.byName, name)
		for _, function := range old.functions {
			delete(c.functions, strings.ToLower(function.Name))
		}
	}
	return ok
}

// add may leave the catalog half changed when it fails.
func (c catalog) add(lib *library) error {
	for _, function := range lib.functions {
		key := strings.ToLower(function.Name)
		if c.functions[key] != nil {
			return core.Error("ERR Function " + function.Name + " already exists")
		}
		c.functions[key] = function
	}
	c.byName[lib.name] = lib
	return nil
}

func (c catalog) sorted() []*library {
	return slices.SortedFunc(maps.Values(c.byName), func(a, b *library) int { return strings.Compare(a.name, b.name) })
}

// libraries is the engine's catalog and the interpreter that its functions live in.
type libraries struct {
	catalog
	host        lua.Host
	interpreter *lua.Interpreter
}

// Sources returns the code of every library, for a snapshot.
func (l *libraries) Sources() [][]byte {
	var sources [][]byte
	for _, lib := range l.sorted() {
		sources = append(sources, lib.source)
	}
	return sources
}

// Load adds a library from a snapshot.
func (l *libraries) Load(source []byte) error {
	_, err := l.install(source, false, replayLimits())
	return err
}

// Clear removes every library.
func (l *libraries) Clear() { *l = libraries{host: l.host} }

func (l *libraries) install(source []byte, replace bool, limits lua.LoadLimits) (*library, error) {
	draft := l.clone()
	lib, err := l.compileInto(draft, source, replace, limits)
	if err == nil {
		l.catalog = draft
	}
	return lib, err
}

func (l *libraries) compileInto(draft catalog, source []byte, replace bool, limits lua.LoadLimits) (*library, error) {
	name, code, err := readMetadata(source)
	if err != nil {
		return nil, err
	}
	if draft.remove(name) && !replace {
		return nil, core.Error("ERR Library '" + name + "' already exists")
	}
	if l.interpreter == nil {
		l.interpreter = lua.NewForLibraries(l.host)
	}
	functions, err := l.interpreter.LoadLibrary(string(code), limits)
	if err != nil {
		return nil, core.Error("ERR " + err.Error())
	}
	if len(functions) == 0 {
		return nil, core.Error("ERR No functions registered")
	}
	lib := &library{name, bytes.Clone(source), functions}
	return lib, draft.add(lib)
}

// readMetadata reads a library's first line. The code keeps its line numbers.
func readMetadata(source []byte) (name string, code []byte, err error) {
	if !bytes.HasPrefix(source, []byte(shebang)) {
		return "", nil, core.Error("ERR Missing library metadata")
	}
	line, _, found := bytes.Cut(source, []byte("\n"))
	words, ok := resp.SplitWords(line)
	if !found || !ok {
		return "", nil, core.Error("ERR Invalid library metadata")
	}
	named := false
	for _, word := range words[1:] {
		key, value, isPair := bytes.Cut(word, []byte("="))
		if !isPair || !core.Is(key, "name") {
			return "", nil, core.Error("ERR Invalid metadata value given: " + core.Printable(word))
		}
		if named {
			return "", nil, core.Error("ERR Invalid metadata value, name argument was given multiple times")
		}
		name, named = string(value), true
	}
	switch engine := words[0][len(shebang):]; {
	case !named:
		return "", nil, core.Error("ERR Library name was not given")
	case !lua.ValidName(name):
		return "", nil, core.Error("ERR " + lua.NameRule)
	case !core.Is(engine, "lua"):
		return "", nil, core.Error("ERR Engine '" + core.Printable(engine) + "' not found")
	}
	return name, source[len(line):], nil
}

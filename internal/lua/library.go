package lua

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
)

// NameRule is the error for a name that ValidName refuses.
const NameRule = "Library names can only contain letters, numbers, or underscores(_) and must be at least one character long"

// ValidName reports whether a library or a function may have a name.
func ValidName(name string) bool {
	for index := range len(name) {
		if name[index] != '_' && cnum.Digit(name[index]) == cnum.MaxBase {
			return false
		}
	}
	return name != ""
}

// Function is what a library passed to redis.register_function.
type Function struct {
	Script
	Flags       Flags
	Description *string // nil if none was given
}

// registration collects the functions of the library that is loading.
type registration struct {
	functions []*Function
	names     map[string]bool
}

var errLoadTimeout = errors.New("FUNCTION LOAD timeout")

// LoadLimits bounds the running of a library's code.
type LoadLimits struct {
	Time   time.Duration
	Memory int64
}

// LoadLibrary runs a library's code and returns the functions
// that it registered. An error reads as the text of a reply after its code.
func (in *Interpreter) LoadLibrary(code string, limits LoadLimits) ([]*Function, error) {
	chunk, err := in.machine.Compile(code, "user_function")
	if err != nil {
		return nil, fmt.Errorf("Error compiling function: %w", err)
	}
	loaded := &registration{names: map[string]bool{}}
	deadline := time.Now().Add(limits.Time)
	in.loading = loaded
	in.machine.UseGlobals(in.loadGlobals)
	raised := in.machine.Run(vm.Budget{Memory: limits.Memory, Poll: func() error {
		if time.Now().After(deadline) {
			return errLoadTimeout
		}
		return nil
	}}, nil, chunk)
	in.machine.UseGlobals(in.machine.Globals)
	in.loading = nil
	if raised != nil {
		return nil, errors.New("Error registering functions: " + errorText(raised))
	}
	return loaded.functions, nil
}

func (in *Interpreter) register(c vm.Call) int {
	if in.loading == nil {
		panic(failure(c, "redis.register_function can only be called on FUNCTION LOAD command"))
	}
	var function *Function
	switch c.Count() {
	case 1:
		function = namedArguments(c)
	case 2:
		function = &Function{Script: Script{
			Name:     textArgument(c, c.Arg(1), "first argument"),
			function: callbackArgument(c, c.Arg(2), "second argument"),
		}}
	default:
		panic(failure(c, "wrong number of arguments to redis.register_function"))
	}
	if !ValidName(function.Name) {
		panic(failure(c, NameRule))
	}
	if in.loading.names[function.Name] {
		panic(failure(c, "Function already exists in the library"))
	}
	function.interpreter = in
	in.loading.names[function.Name] = true
	in.loading.functions = append(in.loading.functions, function)
	return 0
}

func namedArguments(c vm.Call) *Function {
	table, ok := c.Arg(1).(*vm.Table)
	if !ok {
		panic(failure(c, "calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments)."))
	}
	function, named := &Function{}, false
	for key, value := range c.Pairs(table) {
		name, ok := vm.ToText(key)
		if !ok {
			panic(failure(c, "named argument key given to redis.register_function is not a string"))
		}
		switch strings.ToLower(name) {
		case "function_name":
			function.Name, named = textArgument(c, value, "function_name argument given"), true
		case "description":
			function.Description = new(textArgument(c, value, "description argument given"))
		case "callback":
			function.function = callbackArgument(c, value, "callback argument given")
		case "flags":
			function.Flags = flagsArgument(c, value)
		default:
			panic(failure(c, "unknown argument given to redis.register_function"))
		}
	}
	if !named {
		panic(failure(c, "redis.register_function must get a function name argument"))
	}
	if function.function == nil {
		panic(failure(c, "redis.register_function must get a callback argument"))
	}
	return function
}

func textArgument(c vm.Call, value vm.Value, which string) string {
	text, ok := vm.ToText(value)
	if !ok {
		panic(failure(c, "%s to redis.register_function must be a string", which))
	}
	return text
}

func callbackArgument(c vm.Call, value vm.Value, which string) *vm.Function {
	callback, ok := value.(*vm.Function)
	if !ok {
		panic(failure(c, "%s to redis.register_function must be a function", which))
	}
	return callback
}

func flagsArgument(c vm.Call, value vm.Value) (flags Flags) {
	names, ok := value.(*vm.Table)
	if !ok {
		panic(failure(c, "flags argument to redis.register_function must be a table representing function flags"))
	}
	for index := 1; !vm.IsNil(vm.Item(names, index)); index++ {
		name, _ := vm.ToText(vm.Item(names, index))
		flag := FlagNamed(strings.ToLower(name))
		if flag == 0 {
			panic(failure(c, "unknown flag given"))
		}
		flags |= flag
	}
	return flags
}

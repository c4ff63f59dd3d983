package stdlib

import "warmfront/internal/lua/vm"

func coroutineLibrary(m *vm.Machine) *vm.Table {
	return m.Library(map[string]vm.Func{
		"create": func(c vm.Call) int { return c.Return(newCoroutine(c)) },
		"status": func(c vm.Call) int { return c.Return(vm.String(coroutineArg(c).Status())) },
		"yield":  func(c vm.Call) int { return c.Return(c.Yield(c.Args(1))...) },
		"wrap":   wrap,
		"resume": func(c vm.Call) int {
			results, err := c.Resume(coroutineArg(c), c.Args(2))
			return outcome(c, results, err)
		},
		"running": func(c vm.Call) int {
			if running := c.Running(); running != nil {
				return c.Return(running)
			}
			return c.Return(vm.Nil())
		},
	})
}

func newCoroutine(c vm.Call) *vm.Coroutine {
	body, ok := c.Arg(1).(*vm.Function)
	if !ok || body.IsG {
		panic(c.ArgError(1, "Lua function expected"))
	}
	return vm.NewCoroutine(body)
}

func coroutineArg(c vm.Call) *vm.Coroutine {
	coroutine, ok := c.Arg(1).(*vm.Coroutine)
	if !ok {
		panic(c.ArgError(1, "coroutine expected"))
	}
	return coroutine
}

func wrap(c vm.Call) int {
	coroutine := newCoroutine(c)
	return c.Return(c.Function("?", func(c vm.Call) int {
		results, err := c.Resume(coroutine, c.Args(1))
		if err == nil {
			return c.Return(results...)
		}
		if text, ok := vm.ToText(err.Value); ok {
			panic(c.Errorf("%s", text))
		}
		panic(&vm.Error{Value: err.Value})
	}))
}

package scripts

import (
	"regexp"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
)

var (
	// plainCall is a call of a named command on one of KEYS.
	plainCall = regexp.MustCompile(`\bredis\.p?call\s*\(\s*['"](\w+)['"]\s*,\s*KEYS\[\d+\]\s*[,)]`)
	// harmless is the other uses of redis that reach no key.
	harmless = regexp.MustCompile(`\bredis\.(error_reply|status_reply|sha1hex|log|LOG_[A-Z]+)\b`)
	// roaming is whatever else could make a call, or change what KEYS holds.
	roaming = regexp.MustCompile(`\b(redis|server|KEYS|_G|getfenv|setfenv|load|loadstring)\b`)
)

// UsesOnlyKeys reports whether an EVAL or EVALSHA plainly touches no key but those that
// it declares. It errs towards false.
func (r *Registry) UsesOnlyKeys(spec *command.Spec, args [][]byte) bool {
	switch spec.ID {
	case command.Eval, command.EvalRO:
		return usesOnlyKeys(args[1])
	case command.EvalSHA, command.EvalSHARO:
		script := r.Find(args[1])
		return script != nil && usesOnlyKeys(resp.Arguments(script.Load)[2])
	default:
		return false
	}
}

func usesOnlyKeys(body []byte) bool {
	for _, call := range plainCall.FindAllSubmatch(body, -1) {
		spec := command.ByName(strings.ToLower(string(call[1])))
		if spec == nil || spec.Route != command.RouteKey || spec.FirstKey != 1 || spec.ID == command.Move {
			return false
		}
	}
	return !roaming.Match(harmless.ReplaceAll(plainCall.ReplaceAll(body, []byte(" ")), []byte(" ")))
}

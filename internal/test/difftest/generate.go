package difftest

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

const (
	maxRepeats    = 4
	mutationOdds  = 6 // one step in so many is mutated
	embedAttempts = 100
)

// step is a few commands that only make sense together, such as a transaction.
type step [][]string

// Gen is the source of randomness for a [Word], and holds the step being built.
type Gen struct {
	*rand.Rand

	library *library
	forms   []form
	admit   func(args []string) bool // may be nil
	lacked  map[string]bool          // the commands that the oracle does not have

	progress int // steps so far in this round
	step     step
	args     []string
	count    int // the last <n>
	run      run
	embedded bool
}

// run describes the {many} being expanded. Its elements are distinct and
// alike, so that their number alone decides the collection's encoding.
type run struct {
	active   bool
	integers bool
	position int
}

// OneIn is true once in n times.
func (g *Gen) OneIn(n int) bool { return g.IntN(n) == 0 }

// Pick returns one of the choices.
func (g *Gen) Pick(choices ...string) string { return pick(g, choices...) }

// Between returns an integer from low to high, inclusive, as text.
func (g *Gen) Between(low, high int) string { return strconv.Itoa(low + g.IntN(high-low+1)) }

func pick[T string | int | form](g *Gen, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *Gen) emit(word string) { g.args = append(g.args, word) }

func (g *Gen) emitCount() {
	g.count = pick(g, 1, 2, 2, 3, maxRepeats)
	g.emit(strconv.Itoa(g.count))
}

func (g *Gen) endCommand() {
	if len(g.args) > 0 {
		g.step, g.args = append(g.step, g.args), nil
	}
}

func (g *Gen) repeat(item form, times int) {
	for range times {
		item(g)
	}
}

func (g *Gen) repeatMany(item form) {
	g.run = run{active: true, integers: g.OneIn(2)}
	for range pick(g, 7, 8, 9, 20, 40, 127, 128, 129, 511, 512, 513) {
		item(g)
		g.run.position++
	}
	g.run = run{}
}

// embed emits a whole command drawn from the selected forms, or PING if none suits.
func (g *Gen) embed(exact bool) {
	inner := Gen{Rand: g.Rand, library: g.library, forms: g.forms, admit: g.admit, lacked: g.lacked, progress: g.progress, embedded: true}
	for attempt := 0; attempt < embedAttempts && !g.embedded; attempt++ {
		s := inner.expand(pick(g, g.forms...))
		if len(s) != 1 {
			continue
		}
		if g.OneIn(mutationOdds) {
			s[0] = g.mutate(s[0])
		}
		if rule := g.library.rule(s[0]); g.allowed(s) && rule.Instead == nil && (!exact || rule.exact() && !blocks(s[0])) {
			g.args = append(g.args, s[0]...)
			return
		}
	}
	g.emit("PING")
}

func (g *Gen) expand(f form) step {
	g.step = nil
	f(g)
	g.endCommand()
	return g.step
}

// seeds returns the steps that open a round.
func (g *Gen) seeds() []step {
	g.progress = 0
	var steps []step
	for _, f := range g.library.seeds {
		if s := g.expand(f); g.allowed(s) {
			steps = append(steps, s)
		}
	}
	return steps
}

// next returns a step that is safe to send.
func (g *Gen) next() step {
	g.progress++
	for {
		s := g.expand(pick(g, g.forms...))
		mutated := len(s) == 1 && g.OneIn(mutationOdds)
		if mutated {
			s[0] = g.mutate(s[0])
		}
		if !g.allowed(s) {
			continue
		}
		// Inside MULTI nothing blocks, whatever has become of the timeout.
		if len(s) == 1 && blocks(s[0]) && (mutated || !waitsBriefly(s[0]) || g.OneIn(2)) {
			s = step{{"MULTI"}, s[0], {"EXEC"}}
		}
		if g.OneIn(10) {
			s[0][0] = strings.ToLower(s[0][0])
		}
		return s
	}
}

func (g *Gen) allowed(s step) bool {
	return len(s) > 0 && !slices.ContainsFunc(s, func(args []string) bool {
		return hazardous(args) || usesNewerOption(g.library.oracle, args) || g.lacked[strings.ToLower(args[0])] || g.library.rule(args).skips(g.library.oracle, args) ||
			g.admit != nil && !g.admit(args)
	})
}

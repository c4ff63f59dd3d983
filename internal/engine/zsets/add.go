package zsets

import (
	"math"

	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
)

// addition is the options of ZADD.
type addition struct {
	onlyNew, onlyExisting bool
	onlyHigher, onlyLower bool
	countChanged          bool
	increment             bool
}

// outcome is what an addition did with one member.
type outcome uint8

const (
	refused outcome = iota // by an option
	unchanged
	updated
	added
)

func zadd(c *core.Call) error { return Add(c, c.Args) }

func zincrby(c *core.Call) error { return addition{increment: true}.run(c, c.Args) }

func zrem(c *core.Call) error { return collection.Remove[*ZSet](c, core.ClassSortedSet, "zrem") }

// Add runs ZADD with the given arguments, which begin with a command's name and the key.
func Add(c *core.Call, args [][]byte) error { return addition{}.run(c, args) }

// parse reads the options, and returns the scores and members after them.
func (a *addition) parse(args [][]byte) (pairs [][]byte, err error) {
	for len(args) > 0 && a.setOption(args[0]) {
		args = args[1:]
	}
	switch {
	case len(args) == 0 || len(args)%2 != 0:
		return nil, core.ErrSyntax
	case a.onlyNew && a.onlyExisting:
		return nil, core.Error("ERR XX and NX options at the same time are not compatible")
	case a.onlyNew && (a.onlyHigher || a.onlyLower) || a.onlyHigher && a.onlyLower:
		return nil, core.Error("ERR GT, LT, and/or NX options at the same time are not compatible")
	case a.increment && len(args) > 2:
		return nil, core.Error("ERR INCR option supports a single increment-element pair")
	}
	return args, nil
}

func (a *addition) setOption(arg []byte) bool {
	switch {
	case core.Is(arg, "nx"):
		a.onlyNew = true
	case core.Is(arg, "xx"):
		a.onlyExisting = true
	case core.Is(arg, "gt"):
		a.onlyHigher = true
	case core.Is(arg, "lt"):
		a.onlyLower = true
	case core.Is(arg, "ch"):
		a.countChanged = true
	case core.Is(arg, "incr"):
		a.increment = true
	default:
		return false
	}
	return true
}

func (a addition) run(c *core.Call, args [][]byte) error {
	pairs, err := a.parse(args[2:])
	if err != nil {
		return err
	}
	// Every score is checked before the first is stored.
	var few [16]float64
	scores := few[:0]
	for i := 0; i < len(pairs); i += 2 {
		score, err := c.Float(pairs[i])
		if err != nil {
			return err
		}
		scores = append(scores, score)
	}
	z, err := core.Create[*ZSet](c, args[1])
	if err != nil {
		return err
	}
	if c.Level().SizesAhead() && z.Table == nil && !fitsPacked(c.Options(), len(scores), 0) {
		z.expand()
	}
	var tally [added + 1]int64
	for i := range scores {
		var result outcome
		if scores[i], result = a.apply(c.Options(), z, pairs[2*i+1], scores[i]); math.IsNaN(scores[i]) {
			return core.Error("ERR resulting score is not a number (NaN)")
		}
		tally[result]++
	}
	changed, event := tally[added]+tally[updated], "zadd"
	switch {
	case a.increment:
		event = "zincr"
		writeScore(c, scores[0], tally[refused] == 0)
	case a.countChanged:
		c.Out.Int(changed)
	default:
		c.Out.Int(tally[added])
	}
	if changed > 0 {
		c.Changed(args[1], core.ClassSortedSet, event)
	}
	return nil
}

// apply adds or updates one member, and returns its new score. A score of NaN is not stored.
func (a addition) apply(options *core.Options, z *ZSet, member []byte, score float64) (float64, outcome) {
	old := z.find(member)
	if old.found && a.onlyNew || !old.found && a.onlyExisting {
		return score, refused
	}
	if !old.found {
		z.put(options, member, score, old)
		return score, added
	}
	if a.increment {
		score += old.score
	}
	switch {
	case math.IsNaN(score) || a.onlyHigher && score <= old.score || a.onlyLower && score >= old.score:
		return score, refused
	case score == old.score:
		return score, unchanged
	}
	z.put(options, member, score, old)
	return score, updated
}

package difftest

import (
	"slices"
	"strings"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// Rule says how a command may differ between two correct servers. With the
// zero Rule replies must be equal. Error replies must be equal under any rule.
type Rule struct {
	// When, if set, limits View, Agree and Instead to some uses of the command.
	When func(args []string) bool
	// View strips a reply of what is unspecified. It may change the value in place.
	View func(args []string, reply resp.Value) resp.Value
	// Agree replaces the test for equality. Such commands are left out of transcripts.
	Agree func(c Case) bool
	// Instead returns commands that make redis-server repeat the subject's random choice.
	// It is not called when the subject answered with an error.
	Instead func(args []string, got resp.Value) [][]string
	// Skip reports whether a command, perhaps mutated, must not be sent.
	Skip func(args []string) bool
	// SkipOn is Skip for one oracle.
	SkipOn map[testkit.Stock]func(args []string) bool
}

// Case is one command with its replies, after any View.
type Case struct {
	Args      []string
	Got, Want resp.Value   // from the subject and from redis-server
	More      []resp.Value // with Instead: Want answers its first command, and these the rest
}

func (r Rule) exact() bool { return r.View == nil && r.Agree == nil && r.Instead == nil }

func (r Rule) skips(oracle testkit.Stock, args []string) bool {
	return r.Skip != nil && r.Skip(args) || r.SkipOn[oracle] != nil && r.SkipOn[oracle](args)
}

func (r Rule) view(args []string, reply resp.Value) resp.Value {
	if r.View == nil || reply.IsError() {
		return reply
	}
	return r.View(args, reply)
}

func (r Rule) agrees(c Case) bool {
	c.Got, c.Want = r.view(c.Args, c.Got), r.view(c.Args, c.Want)
	if r.Agree == nil || c.Got.IsError() || c.Want.IsError() {
		return Equal(c.Got, c.Want)
	}
	return r.Agree(c)
}

// Equal reports whether two replies are the same, down to the kind of a null.
func Equal(a, b resp.Value) bool {
	return a.Kind == b.Kind && a.Null == b.Null && a.Int == b.Int && string(a.Str) == string(b.Str) &&
		slices.EqualFunc(a.Elems, b.Elems, Equal)
}

// Sorted orders the elements of a reply, in groups of the given size.
func Sorted(v resp.Value, group int) resp.Value {
	if len(v.Elems) == 0 || len(v.Elems)%group != 0 {
		return v
	}
	groups := slices.Collect(slices.Chunk(v.Elems, group))
	slices.SortStableFunc(groups, func(a, b []resp.Value) int { return slices.CompareFunc(a, b, compareValues) })
	v.Elems = slices.Concat(groups...)
	return v
}

func compareValues(a, b resp.Value) int {
	if a.Kind == resp.KindBulk && b.Kind == resp.KindBulk {
		return slices.Compare(a.Str, b.Str)
	}
	return strings.Compare(testkit.Render(a), testkit.Render(b))
}

// Unordered is for replies whose elements come in any order.
func Unordered() Rule {
	return Rule{View: func(_ []string, v resp.Value) resp.Value { return Sorted(v, 1) }}
}

// UnorderedPairs is for maps, and flat arrays of pairs, in any order.
func UnorderedPairs() Rule {
	return Rule{View: func(_ []string, v resp.Value) resp.Value { return Sorted(v, 2) }}
}

// Shape is for random or implementation-specific replies: only kinds and lengths count.
func Shape() Rule {
	return Rule{View: func(_ []string, v resp.Value) resp.Value { return shapeOf(v) }}
}

func shapeOf(v resp.Value) resp.Value {
	shape := resp.Value{Kind: v.Kind, Null: v.Null}
	for _, element := range v.Elems {
		shape.Elems = append(shape.Elems, shapeOf(element))
	}
	return shape
}

// clockTolerance is how far apart, in milliseconds, the two servers may run one command.
const clockTolerance = 60_000

// Near is for integer replies that depend on the clock. Negative ones must be equal.
func Near(tolerance int64) Rule {
	return Rule{Agree: func(c Case) bool {
		if c.Got.Kind == resp.KindInt && c.Want.Kind == resp.KindInt && c.Got.Int >= 0 && c.Want.Int >= 0 {
			return max(c.Got.Int-c.Want.Int, c.Want.Int-c.Got.Int) <= tolerance
		}
		return Equal(c.Got, c.Want)
	}}
}

// Scan is for the SCAN family, whose elements come in groups of the given size.
// Elements are compared when both servers finish a whole scan in one call, so use a large COUNT.
func Scan(group int) Rule {
	return Rule{Agree: func(c Case) bool {
		if len(c.Got.Elems) != 2 || len(c.Want.Elems) != 2 {
			return Equal(c.Got, c.Want)
		}
		cursor := c.Args[min(2, len(c.Args)-1)]
		if strings.EqualFold(c.Args[0], "SCAN") {
			cursor = c.Args[1]
		}
		if cursor != "0" || string(c.Got.Elems[0].Str) != "0" || string(c.Want.Elems[0].Str) != "0" {
			return c.Got.Elems[0].Kind == c.Want.Elems[0].Kind && c.Got.Elems[1].Kind == c.Want.Elems[1].Kind
		}
		return Equal(Sorted(c.Got.Elems[1], group), Sorted(c.Want.Elems[1], group))
	}}
}

// RandomPop is for SPOP: redis-server removes the members that the subject chose, and must have held them all.
func RandomPop() Rule {
	return Rule{
		Instead: func(args []string, got resp.Value) [][]string {
			members := texts(got)
			if len(members) == 0 {
				return [][]string{args}
			}
			return [][]string{append([]string{"SRANDMEMBER"}, args[1:]...), append([]string{"SREM", args[1]}, members...)}
		},
		Agree: func(c Case) bool {
			if len(c.More) == 0 {
				return Equal(c.Got, c.Want)
			}
			n := len(texts(c.Got))
			return n == len(texts(c.Want)) && int64(n) == c.More[0].Int && (c.Got.Kind == resp.KindBulk) == (len(c.Args) == 2)
		},
	}
}

// texts returns the bulk strings in a reply, at any depth.
func texts(v resp.Value) []string {
	if v.Kind == resp.KindBulk && !v.Null {
		return []string{string(v.Str)}
	}
	var all []string
	for _, element := range v.Elems {
		all = append(all, texts(element)...)
	}
	return all
}

// Masked blanks the values of the named fields, in maps and flat arrays of pairs at any depth.
func Masked(fields ...string) Rule {
	return Rule{View: func(_ []string, v resp.Value) resp.Value { return mask(v, fields) }}
}

func mask(v resp.Value, fields []string) resp.Value {
	for i, element := range v.Elems {
		if i%2 == 1 && slices.Contains(fields, string(v.Elems[i-1].Str)) {
			v.Elems[i] = shapeOf(element)
		} else {
			v.Elems[i] = mask(element, fields)
		}
	}
	return v
}

// show renders a reply, telling RESP2's null array from the other nulls.
func show(v resp.Value) string { return testkit.Render(markNullArrays(v)) }

func markNullArrays(v resp.Value) resp.Value {
	if v.Null && v.Kind == resp.KindArray {
		return resp.Value{Kind: resp.KindSimple, Str: []byte("nil-array")}
	}
	v.Elems = slices.Clone(v.Elems)
	for i, element := range v.Elems {
		v.Elems[i] = markNullArrays(element)
	}
	return v
}

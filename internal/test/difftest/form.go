package difftest

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A form appends one or more commands to a generator. It is written much like
// the syntax line in Redis's manual:
//
//	WORD  '(1'      literals; quote those that hold spaces, brackets, | or ;
//	<name>          a placeholder from words.go or from the family's Words
//	[a b|c]         nothing, or one of the alternatives
//	(a b|c)         one of the alternatives
//	x...            x, one to four times
//	x{many}         x, a number of times near an encoding threshold
//	<n> x{n} y{n}   a count, then that many of each
//	a ; b           two commands, sent together
//	<command>       a generated command that is safe inside MULTI
//	<exact>         a generated command that has no Rule and never blocks
//	5x ...          at the start: five times as likely as other forms
//	@redis-8 ...    before all else: only for that oracle, or for those so named
type form func(g *Gen)

var (
	formToken  = regexp.MustCompile(`'[^']*'|<[\w-]+>|\.\.\.|\{n\}|\{many\}|[\[\]()|;]|[^\s\[\]()|;]+`)
	formWeight = regexp.MustCompile(`^(\d+)x `)
)

type formParser struct {
	tokens []string
	words  map[string]Word
	err    error
}

func parseForm(text string, words map[string]Word) (parsed form, weight int, err error) {
	weight = 1
	if match := formWeight.FindStringSubmatch(text); match != nil {
		if weight, err = strconv.Atoi(match[1]); err != nil {
			return nil, 0, err
		}
		text = text[len(match[0]):]
	}
	p := formParser{tokens: formToken.FindAllString(text, -1), words: words}
	parsed = p.sequence()
	if len(p.tokens) > 0 {
		p.err = errors.Join(p.err, fmt.Errorf("unexpected %s", p.tokens[0]))
	}
	return parsed, weight, p.err
}

func (p *formParser) accept(token string) bool {
	if len(p.tokens) == 0 || p.tokens[0] != token {
		return false
	}
	p.tokens = p.tokens[1:]
	return true
}

func (p *formParser) sequence() form {
	var items []form
	for len(p.tokens) > 0 && p.tokens[0] != "|" && p.tokens[0] != ")" && p.tokens[0] != "]" {
		items = append(items, p.repetition(p.item()))
	}
	return func(g *Gen) {
		for _, item := range items {
			item(g)
		}
	}
}

func (p *formParser) choice(closing string) form {
	alternatives := []form{p.sequence()}
	for p.accept("|") {
		alternatives = append(alternatives, p.sequence())
	}
	if !p.accept(closing) {
		p.err = errors.Join(p.err, fmt.Errorf("missing %s", closing))
	}
	return func(g *Gen) { pick(g, alternatives...)(g) }
}

func (p *formParser) item() form {
	token := p.tokens[0]
	p.tokens = p.tokens[1:]
	switch token {
	case "(":
		return p.choice(")")
	case "[":
		inner := p.choice("]")
		return func(g *Gen) {
			if g.OneIn(2) {
				inner(g)
			}
		}
	case ";":
		return (*Gen).endCommand
	case "<n>":
		return (*Gen).emitCount
	case "<command>", "<exact>":
		return func(g *Gen) { g.embed(token == "<exact>") }
	}
	if strings.HasPrefix(token, "<") {
		word, known := p.words[strings.Trim(token, "<>")]
		if !known {
			p.err = errors.Join(p.err, fmt.Errorf("unknown placeholder %s", token))
		}
		return func(g *Gen) { g.emit(word(g)) }
	}
	literal := strings.Trim(token, "'")
	return func(g *Gen) { g.emit(literal) }
}

func (p *formParser) repetition(item form) form {
	switch {
	case p.accept("..."):
		return func(g *Gen) { g.repeat(item, 1+g.IntN(maxRepeats)) }
	case p.accept("{n}"):
		return func(g *Gen) { g.repeat(item, g.count) }
	case p.accept("{many}"):
		return func(g *Gen) { g.repeatMany(item) }
	}
	return item
}

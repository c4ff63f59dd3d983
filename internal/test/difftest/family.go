// Package difftest sends the same generated commands to a [Subject] and to
// redis-server, and compares replies, final contents and keyspace events.
//
// Commands come from families, one file each. A family is a method of
// [catalog] and needs no other registration:
//
//	func (catalog) Sets() Family {
//		return Family{
//			Seed: []string{"SADD set1 a b c"},
//			Forms: []string{
//				"5x SADD <set> <member>...",
//				"SADD <set> <member>{many}",
//				"SINTERCARD <n> <set>{n} [LIMIT <count>]",
//			},
//			Rules: map[string]Rule{"SMEMBERS": Unordered(), "SPOP": RandomPop()},
//		}
//	}
//
// form.go explains the notation and words.go lists the placeholders. Some
// commands are then mutated (mutate.go), so forms need not spell out bad
// arguments. All state belongs to the goroutine of the test that calls [Run].
package difftest

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"warmfront/internal/test/testkit"
)

// Family describes how to generate and compare a group of commands.
type Family struct {
	// Servers, if set, names the only oracles that the family is run against. The first
	// records its transcript. A single form names its own as "@redis-8 @valkey-9 ...".
	Servers []testkit.Stock
	// Seed holds forms that start every round, whichever families are selected,
	// so that other families meet keys of this one's type.
	Seed []string
	// Forms are the templates that commands are drawn from.
	Forms []string
	// Words adds placeholders, named without angle brackets, for this family's forms.
	Words map[string]Word
	// Rules holds the commands whose replies need not be equal, by upper-case
	// name ("SPOP", "XINFO STREAM"). They apply wherever the command appears.
	Rules map[string]Rule
}

// catalog has one exported method per family, which is named after it in lower case.
type catalog struct{}

// library is the families, parsed, as far as they suit one oracle.
type library struct {
	oracle    testkit.Stock
	recorders map[string]testkit.Stock // for every family, the server of its transcript
	seeds     []form
	forms     map[string][]form // by family; a form appears once per unit of weight
	rules     map[string]Rule
}

func loadLibrary(oracle testkit.Stock) (*library, error) {
	l := &library{oracle: oracle, recorders: map[string]testkit.Stock{}, forms: map[string][]form{}, rules: map[string]Rule{}}
	for method, value := range reflect.ValueOf(catalog{}).Methods() {
		describe, ok := value.Interface().(func() Family)
		if !ok {
			return nil, fmt.Errorf("catalog.%s is not a func() Family", method.Name)
		}
		if err := l.add(strings.ToLower(method.Name), describe()); err != nil {
			return nil, fmt.Errorf("family %s: %w", method.Name, err)
		}
	}
	return l, nil
}

func (l *library) add(name string, family Family) error {
	words := commonWords()
	maps.Copy(words, family.Words)
	l.recorders[name] = testkit.Redis70
	if len(family.Servers) > 0 {
		l.recorders[name] = family.Servers[0]
	}
	for i, text := range slices.Concat(family.Seed, family.Forms) {
		servers, text, err := cutServers(text)
		if err != nil {
			return err
		}
		parsed, weight, err := parseForm(text, words)
		if err != nil {
			return fmt.Errorf("form %q: %w", text, err)
		}
		if !among(family.Servers, l.oracle) || !among(servers, l.oracle) {
			continue
		}
		if i < len(family.Seed) {
			l.seeds = append(l.seeds, parsed)
		} else {
			l.forms[name] = append(l.forms[name], slices.Repeat([]form{parsed}, weight)...)
		}
	}
	for command, rule := range family.Rules {
		if _, taken := l.rules[command]; taken {
			return fmt.Errorf("%s already has a rule in another family", command)
		}
		l.rules[command] = rule
	}
	return nil
}

var errNoForms = errors.New("the oracle has none of the chosen families")

// selectForms returns the forms of the wanted families (all, if none are named).
func (l *library) selectForms(wanted []string) ([]form, error) {
	names := slices.Sorted(maps.Keys(l.recorders))
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("no family %q; choose from %s", name, strings.Join(names, ", "))
		}
	}
	var forms []form
	for _, name := range names {
		if len(wanted) == 0 || slices.Contains(wanted, name) {
			forms = append(forms, l.forms[name]...)
		}
	}
	if len(forms) == 0 {
		return nil, errNoForms
	}
	return forms, nil
}

// rule returns the rule for a command, which is the zero Rule for most.
func (l *library) rule(args []string) Rule {
	name := strings.ToUpper(args[0])
	rule, ok := l.rules[name]
	if !ok && len(args) > 1 {
		rule = l.rules[name+" "+strings.ToUpper(args[1])]
	}
	if rule.When != nil && !rule.When(args) {
		return Rule{Skip: rule.Skip, SkipOn: rule.SkipOn}
	}
	return rule
}

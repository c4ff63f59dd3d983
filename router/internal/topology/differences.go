package topology

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"warmfront/internal/config"
)

// Differences returns the `warmfront shard` commands that would make the topology
// what the settings describe, in an order that works. Settings without shards
// describe only the pins that they have. Which of a shard's nodes is the primary is
// no difference, since failovers change that.
func (t *Topology) Differences(fleet *config.Fleet, local bool) (commands []string) {
	layout := t.Goal()
	suggest := func(words ...string) {
		for i, word := range words {
			words[i] = shellWord(word)
		}
		commands = append(commands, "warmfront shard "+strings.Join(words, " "))
	}
	for _, want := range fleet.Shards {
		member := layout.Member(want.Name)
		shard, _ := t.Shard(want.Name)
		switch {
		case member == nil && local:
			suggest("add", want.Name)
		case member == nil:
			suggest("add", want.String())
		case local:
		default:
			if !sameSet(shard.Nodes(), append([]string{want.Primary}, want.Replicas...)) {
				suggest("set", config.Shard{Name: want.Name, Primary: want.Primary, Replicas: want.Replicas}.String())
			}
			if member.Weight != want.Weight {
				suggest("weight", want.Name, fmt.Sprint(want.Weight))
			}
		}
	}
	for _, want := range fleet.Pins {
		if !slices.ContainsFunc(layout.Pins, func(p Pin) bool { return string(p.Prefix) == want.Prefix && p.Shard == want.Shard }) {
			suggest("pin", want.Prefix, want.Shard)
		}
	}
	for _, want := range fleet.DBPins {
		if !slices.Contains(layout.DBPins, DBPin(want)) {
			suggest("pin-db", fmt.Sprint(want.DB), want.Shard)
		}
	}
	if len(fleet.Shards) > 0 && !local {
		layout.suggestRemovals(fleet, suggest)
	}
	return commands
}

func (l *Layout) suggestRemovals(fleet *config.Fleet, suggest func(words ...string)) {
	for _, pin := range l.Pins {
		if !slices.ContainsFunc(fleet.Pins, func(p config.Pin) bool { return p.Prefix == string(pin.Prefix) }) {
			suggest("unpin", string(pin.Prefix))
		}
	}
	for _, pin := range l.DBPins {
		if !slices.ContainsFunc(fleet.DBPins, func(p config.DBPin) bool { return p.DB == pin.DB }) {
			suggest("unpin-db", fmt.Sprint(pin.DB))
		}
	}
	for _, m := range l.Members {
		if !slices.ContainsFunc(fleet.Shards, func(s config.Shard) bool { return s.Name == m.Name }) {
			suggest("remove", m.Name)
		}
	}
}

func sameSet(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellWord quotes text so that a shell passes it on as one argument.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

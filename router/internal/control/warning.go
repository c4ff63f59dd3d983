package control

import (
	"maps"
	"slices"
	"strings"

	"warmfront/internal/admin/fleetstatus"
)

// warn sets the standing warning of a kind, and logs it when it begins. An empty text ends it.
func (p *Plane) warn(kind, text string) {
	p.mu.Lock()
	_, stood := p.warnings[kind]
	if p.warnings[kind] = text; text == "" {
		delete(p.warnings, kind)
	}
	p.mu.Unlock()
	if text != "" && !stood {
		p.log.Warn("the fleet needs attention", "kind", kind, "problem", text)
	}
}

// standingWarnings needs p.mu.
func (p *Plane) standingWarnings() (warnings []fleetstatus.Warning) {
	for _, kind := range slices.Sorted(maps.Keys(p.warnings)) {
		warnings = append(warnings, fleetstatus.Warning{Kind: kind, Text: p.warnings[kind]})
	}
	byKind := map[string][]string{}
	for _, shard := range slices.Sorted(maps.Keys(p.health)) {
		for kind, text := range p.health[shard].warnings {
			byKind[kind] = append(byKind[kind], "shard "+shard+": "+text)
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		warnings = append(warnings, fleetstatus.Warning{Kind: kind, Text: strings.Join(byKind[kind], "; ")})
	}
	return warnings
}

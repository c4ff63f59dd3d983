package command

import "strings"

// table holds every command at the index of its ID.
var table = buildTable()

// anyState marks commands that need no data, so run in any state of the server.
const anyState = FlagLoading | FlagStale

// Reasons for the absence of a command.
const noModules = "modules are C libraries, which Warmfront cannot load"

func buildTable() *[Count]Spec {
	specs := new([Count]Spec)
	for group, rows := range map[string][]Spec{
		"string": stringCommands(), "generic": genericCommands(), "hash": hashCommands(),
		"list": listCommands(), "set": setCommands(), "sorted-set": sortedSetCommands(),
		"stream": streamCommands(), "bitmap": bitmapCommands(), "hyperloglog": hyperLogLogCommands(),
		"geo": geoCommands(), "pubsub": pubSubCommands(), "transactions": transactionCommands(),
		"scripting": scriptingCommands(), "connection": connectionCommands(),
		"server": serverCommands(), "cluster": clusterCommands(),
	} {
		var container *Spec // a subcommand's row follows its container's
		for _, row := range rows {
			spec := &specs[row.ID]
			*spec = row
			spec.Group = group
			if strings.Contains(spec.Name, "|") {
				spec.Parent = container
				container.Subcommands = append(container.Subcommands, spec)
			} else {
				container = spec
			}
		}
	}
	return specs
}

// row makes one line of the table. Categories that follow from the flags, the
// fixed key positions and FlagMovableKeys are worked out here.
func row(id ID, name string, arity int, route Route, flags Flags, categories Categories, summary string, keys ...keySpec) Spec {
	spec := Spec{
		ID: id, Name: name, Arity: arity, Route: route, Flags: flags,
		Categories: impliedCategories(flags, categories), Summary: summary, keys: keys,
	}
	for _, run := range keys {
		if !run.isFixed() {
			spec.Flags |= FlagMovableKeys
			continue
		}
		if spec.FirstKey == 0 {
			spec.FirstKey, spec.KeyStep = run.start, run.step
		}
		spec.LastKey = run.last
		if run.last >= 0 {
			spec.LastKey += run.start
		}
	}
	return spec
}

func (s Spec) taking(usage string) Spec {
	s.Usage = usage
	return s
}

func (s Spec) absent(reason string) Spec {
	s.Absent = reason
	return s
}

func (s Spec) locatedBy(locate locator) Spec {
	s.locate = locate
	return s
}

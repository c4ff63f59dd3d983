package difftest

import (
	"strconv"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// probe is a read that shows part of a server's contents.
type probe struct {
	args []string
	rule Rule
}

// compareContents compares the type, value and expiry of every key in the databases in use.
func (p *pair) compareContents() *difference {
	for db := range databases {
		p.prepare([]string{"SELECT", strconv.Itoa(db)})
		listing, found := p.compareProbes(db, []probe{{[]string{"KEYS", "*"}, Unordered()}})
		if found != nil {
			return found
		}
		keys := texts(listing[0])
		var probes []probe
		for _, key := range keys {
			probes = append(probes, probe{args: []string{"TYPE", key}})
		}
		types, found := p.compareProbes(db, probes)
		if found != nil {
			return found
		}
		probes = nil
		for i, key := range keys {
			probes = append(probes, p.valueProbe(key, string(types[i].Str)), probe{[]string{"PEXPIRETIME", key}, Near(clockTolerance)})
		}
		values, found := p.compareProbes(db, probes)
		if found != nil {
			return found
		}
		deadlines := p.fieldProbes(probes, values)
		probes = append(probes, deadlines...)
		if _, found = p.compareProbes(db, deadlines); found == nil && p.options.SwapDumps {
			found = p.swapDumps(db, keys, probes)
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// swapDumps gives each server the other's values, without their expiry, and repeats the probes.
func (p *pair) swapDumps(db int, keys []string, probes []probe) *difference {
	var dumps, fromSubject, fromOracle [][]string
	for _, key := range keys {
		dumps = append(dumps, []string{"DUMP", key})
	}
	got, want := p.both(dumps...)
	for i, key := range keys {
		fromSubject = append(fromSubject, []string{"RESTORE", key, "0", string(got[i].Str), "REPLACE"})
		fromOracle = append(fromOracle, []string{"RESTORE", key, "0", string(want[i].Str), "REPLACE"})
	}
	got, want = exchange(p.t, "subject", p.subject, fromOracle), exchange(p.t, "redis-server", p.oracle, fromSubject)
	for i, key := range keys {
		if got[i].IsError() || want[i].IsError() {
			return &difference{topic: "swap", what: "RESTORE of the other's DUMP of " + strconv.Quote(key), got: show(got[i]), want: show(want[i])}
		}
	}
	_, found := p.compareProbes(db, probes)
	if found != nil {
		found.topic, found.what = "swapped "+found.topic, "swapped "+found.what
	}
	return found
}

func (p *pair) valueProbe(key, keyType string) probe {
	switch keyType {
	case "list":
		return probe{args: []string{"LRANGE", key, "0", "-1"}}
	case "hash":
		return probe{[]string{"HGETALL", key}, UnorderedPairs()}
	case "set":
		return probe{[]string{"SMEMBERS", key}, Unordered()}
	case "zset":
		return probe{args: []string{"ZRANGE", key, "0", "-1", "WITHSCORES"}}
	case "stream":
		args := []string{"XINFO", "STREAM", key, "FULL", "COUNT", "0"}
		return probe{args, p.library.rule(args)}
	}
	return probe{args: []string{"GET", key}}
}

// compareProbes returns the oracle's replies, or the first difference.
func (p *pair) compareProbes(db int, probes []probe) ([]resp.Value, *difference) {
	commands := make([][]string, len(probes))
	for i, pr := range probes {
		commands[i] = pr.args
	}
	got, want := p.both(commands...)
	for i, pr := range probes {
		if !pr.rule.agrees(Case{Args: pr.args, Got: got[i], Want: want[i]}) {
			what := "contents of database " + strconv.Itoa(db) + ", by " + testkit.Line(pr.args)
			return nil, &difference{topic: "contents by " + pr.args[0], what: what, got: show(got[i]), want: show(want[i])}
		}
	}
	return want, nil
}

package difftest

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// pair is a connection to the subject and one to the oracle, kept in the same state.
type pair struct {
	t               testing.TB
	subject, oracle Conn
	library         *library
	options         Options

	compared, refused int
	spanning          map[string]int // see Run
}

// difference is a disagreement between the servers.
type difference struct {
	topic     string // differences with one topic are taken for one fault
	what      string
	got, want string
	played    int // how many steps it took to show
}

func newPair(t testing.TB, subject, oracle Conn, l *library, options Options) *pair {
	t.Helper()
	p := &pair{t: t, subject: subject, oracle: oracle, library: l, options: options, spanning: map[string]int{}}
	if options.Untagged {
		p.subject, p.oracle = untagged{subject}, untagged{oracle}
	}
	settings := options.Settings
	if options.Events {
		settings = slices.Concat(settings, []string{"notify-keyspace-events", "EAn"})
	}
	for setting := range slices.Chunk(settings, 2) {
		p.prepare(append([]string{"CONFIG", "SET"}, setting...))
	}
	return p
}

func exchange(t testing.TB, who string, conn Conn, commands [][]string) []resp.Value {
	t.Helper()
	replies, err := conn.Exchange(commands)
	if err != nil {
		t.Fatalf("%s: %v", who, err)
	}
	return replies
}

func (p *pair) both(commands ...[]string) (got, want []resp.Value) {
	return exchange(p.t, "subject", p.subject, commands), exchange(p.t, "redis-server", p.oracle, commands)
}

// prepare sends commands that must succeed on both sides.
func (p *pair) prepare(commands ...[]string) {
	got, want := p.both(commands...)
	for i, args := range commands {
		if got[i].IsError() || want[i].IsError() {
			p.t.Fatalf("%s: the subject says %s, redis-server %s", testkit.Line(args), show(got[i]), show(want[i]))
		}
	}
}

// play empties both servers, sends the steps and returns the first difference, or nil.
func (p *pair) play(steps []step) *difference {
	p.prepare([]string{"SELECT", "0"}, []string{"FLUSHALL"})
	p.takeEvents()
	played := 0
	for batch := range slices.Chunk(steps, max(1, p.options.Depth)) {
		if found := p.playBatch(batch); found != nil {
			found.played += played
			return found
		}
		played += len(batch)
	}
	found := p.compareContents()
	if found != nil {
		found.played = played
	}
	return found
}

// trial is a step with the subject's replies and what the oracle is sent for it.
type trial struct {
	step     step
	got      []resp.Value
	mirror   step
	replaced bool        // mirror comes from Rule.Instead
	fault    *difference // a refusal without good reason
}

// playBatch asks the subject first, since its answers decide what the oracle is sent.
func (p *pair) playBatch(batch []step) *difference {
	got := exchange(p.t, "subject", p.subject, slices.Concat(batch...))
	trials := make([]trial, len(batch))
	var mirrored step
	for i, s := range batch {
		trials[i], got = p.newTrial(s, got[:len(s)]), got[len(s):]
		mirrored = append(mirrored, trials[i].mirror...)
	}
	want := exchange(p.t, "redis-server", p.oracle, mirrored)
	for i, tr := range trials {
		if found := p.judge(tr, want[:len(tr.mirror)]); found != nil {
			found.played = i + 1
			return found
		}
		want = want[len(tr.mirror):]
	}
	gotEvents, wantEvents := p.takeEvents()
	if gotEvents == wantEvents || slices.ContainsFunc(trials, func(tr trial) bool { return tr.replaced }) {
		return nil
	}
	last := batch[len(batch)-1]
	return &difference{"events of " + strings.ToUpper(last[len(last)/2][0]), "keyspace events", gotEvents, wantEvents, len(batch)}
}

func (p *pair) newTrial(s step, got []resp.Value) trial {
	tr := trial{step: s, got: got}
	if p.options.ShardOf != nil {
		tr = p.withoutRefusals(s, got)
	}
	tr.mirror = tr.step
	p.compared += len(tr.step)
	if instead := p.library.rule(s[0]).Instead; instead != nil && len(s) == 1 && !got[0].IsError() {
		tr.mirror, tr.replaced = instead(s[0], got[0]), true
	}
	return tr
}

func (p *pair) judge(tr trial, want []resp.Value) *difference {
	if tr.fault != nil {
		return tr.fault
	}
	if tr.replaced {
		return p.judgeCase(Case{Args: tr.step[0], Got: tr.got[0], Want: want[0], More: want[1:]})
	}
	var queued step
	for i, args := range tr.step {
		cases := []Case{{Args: args, Got: tr.got[i], Want: want[i]}}
		switch n := len(queued); {
		case want[i].Kind == resp.KindSimple && string(want[i].Str) == "QUEUED":
			queued = append(queued, args)
		case strings.EqualFold(args[0], "EXEC") && n > 0 && n == len(tr.got[i].Elems) && n == len(want[i].Elems):
			cases = nil
			for j, inner := range queued {
				cases = append(cases, Case{Args: inner, Got: tr.got[i].Elems[j], Want: want[i].Elems[j]})
			}
		}
		for _, c := range cases {
			if found := p.judgeCase(c); found != nil {
				return found
			}
		}
	}
	return nil
}

func (p *pair) judgeCase(c Case) *difference {
	if Equal(c.Got, c.Want) && len(c.More) == 0 || p.library.rule(c.Args).agrees(c) {
		return nil
	}
	return &difference{topic: strings.ToUpper(c.Args[0]), what: "reply to " + testkit.Line(c.Args), got: show(c.Got), want: show(c.Want)}
}

func (p *pair) takeEvents() (got, want string) {
	if !p.options.Events {
		return "", ""
	}
	take := func(conn Conn) string {
		events, err := conn.Events()
		if err != nil {
			p.t.Fatal(err)
		}
		return fmt.Sprintf("%q", events)
	}
	return take(p.subject), take(p.oracle)
}

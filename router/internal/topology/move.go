package topology

import (
	"errors"
	"maps"
	"reflect"
	"slices"

	"warmfront/internal/admin/fleetstatus"
)

// Move takes a fleet from Topology.Layout to another layout, whatever their
// placements. A key is moving if the two put it on different shards, its source
// and its destination.
type Move struct {
	// Began is the epoch that first held the move, and so names it.
	Began uint64 `json:"began"`
	To    Layout `json:"to"`
	Phase Phase  `json:"phase"`
	// Slots is how many change owner, for people to read.
	Slots int `json:"slots,omitempty"`
	// Emptied names the sources that have no moving key left, and would have none after a restart.
	Emptied []string `json:"emptied,omitempty"`
	// Reversed says that the move undoes another.
	Reversed bool `json:"reversed,omitempty"`
	// Rate is the most keys to move a second; 0 leaves that to reshard-rate.
	Rate int `json:"rate,omitempty"`
	// Waived is the checks that the operator has overridden.
	Waived []fleetstatus.Check `json:"waived,omitempty"`
	// Untried says that rights which the shards turn out to deny are to be waived.
	Untried bool `json:"untried,omitempty"`
	// Lost names the shards that have been given up with their keys.
	Lost []string `json:"lost,omitempty"`

	// Turn is the epoch at which the move last entered Preparing.
	Turn uint64 `json:"turn"`
	// Started says that keys may be at either end.
	Started bool `json:"started,omitempty"`
	// Runs has, by shard, the run of its primary that the move relies on.
	Runs map[string]Run `json:"runs,omitempty"`
	// Restarted names the shards that may have lost writes since the last turn.
	Restarted []string `json:"restarted,omitempty"`
	// Shaken says that some shard has done so during the move.
	Shaken bool `json:"shaken,omitempty"`
	// Evicting names the shards that have evicted keys during the move, and so perhaps its lists.
	Evicting []string `json:"evicting,omitempty"`
	// Stalls says, by destination, why it is to be given no keys.
	Stalls map[string]string `json:"stalls,omitempty"`
	// Misfits has a key for each shard that has been found unable to hold one.
	Misfits []Misfit `json:"misfits,omitempty"`
	// Limits has those of the shards that have any.
	Limits map[string]Limits `json:"limits,omitempty"`
	// DropsFieldTTLs lets fields lose an expiry that their destination cannot hold.
	DropsFieldTTLs bool `json:"drops_field_ttls,omitempty"`
	// Detours is the pairs of shards between which keys do not move as planned.
	Detours []Detour `json:"detours,omitempty"`

	// Rounds divide the move's transfers by time; each is named by its first epoch. The shards'
	// lists count for these, of which the last is the current one. Those of a Spent round
	// are no longer needed, and may have been deleted in part.
	Rounds []uint64 `json:"rounds,omitempty"`
	Spent  []uint64 `json:"spent,omitempty"`
	// Keeps says that originals stay under hidden names until their round is spent.
	Keeps bool `json:"keeps,omitempty"`
	// Saved says that the shards' files and replicas may have lists and originals in them.
	Saved bool `json:"saved,omitempty"`
}

// Phase is a stage of a move. Every proxy takes Preparing before Moving is stored.
type Phase string

// A move returns to Preparing, for another turn, whenever the rules of Moving must change.
const (
	// Preparing holds commands on moving keys, and lets those under way finish.
	Preparing Phase = "preparing"
	// Moving runs a command on a moving key at one end, once the key has left the other.
	// That is the destination, unless a Detour says otherwise.
	Moving Phase = "moving"
)

// Run is one run of a server.
type Run struct {
	ID string `json:"id"`
	// Since is the epoch that a proxy must have taken to use the run, as what it knew of
	// the shard's keys before then may be untrue.
	Since uint64 `json:"since,omitempty"`
	// Evicted is how many keys the run had evicted when the move came to rely on it.
	Evicted int64 `json:"evicted,omitempty"`
}

// Detour is how the keys that move between two shards are served while one has trouble.
type Detour struct {
	Between [2]string `json:"between"`
	// Serves is the end at which commands run. With an end Away it serves the keys that
	// it has, without asking the other; then it cannot change until both are back.
	Serves string   `json:"serves,omitempty"`
	Away   []string `json:"away,omitempty"`
	// Doubted is the ends that have been Restarted while the pair could not be compared.
	Doubted []string `json:"doubted,omitempty"`
	// Silent says that what is Away may only be slow.
	Silent bool `json:"silent,omitempty"`
	// Refuses says that what is Away answers, but not as the move needs.
	Refuses bool   `json:"refuses,omitempty"`
	Reason  string `json:"reason"`
}

// Halted reports whether neither end can serve.
func (d *Detour) Halted() bool {
	return d.Serves == "" || slices.Contains(d.Away, d.Serves) || slices.Contains(d.Doubted, d.Serves)
}

// Away returns the shards that the move is waiting for, sorted.
func (m *Move) Away() (names []string) {
	for _, d := range m.Detours {
		names = append(names, d.Away...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Waives reports whether the operator has overridden a check.
func (m *Move) Waives(check fleetstatus.Check) bool { return slices.Contains(m.Waived, check) }

// Waive overrides the checks that have made these findings.
func (m *Move) Waive(findings []fleetstatus.Finding) {
	for _, finding := range findings {
		if !m.Waives(finding.Check) {
			m.Waived = append(m.Waived, finding.Check)
		}
	}
}

// clone shares only the Detours, which are replaced and never edited.
func (m *Move) clone() *Move {
	c := *m
	c.To, c.Runs, c.Stalls = m.To.clone(), maps.Clone(m.Runs), maps.Clone(m.Stalls)
	c.Emptied, c.Lost, c.Restarted, c.Waived = slices.Clone(m.Emptied), slices.Clone(m.Lost), slices.Clone(m.Restarted), slices.Clone(m.Waived)
	c.Rounds, c.Spent, c.Evicting = slices.Clone(m.Rounds), slices.Clone(m.Spent), slices.Clone(m.Evicting)
	c.Misfits, c.Limits = slices.Clone(m.Misfits), maps.Clone(m.Limits)
	return &c
}

// sameTurn reports whether keys move by the same rules. Either may be nil.
func (m *Move) sameTurn(other *Move) bool {
	if m == nil || other == nil {
		return m == other
	}
	return m.Began == other.Began && m.Turn == other.Turn && reflect.DeepEqual(m.Detours, other.Detours)
}

// SameRoutes reports whether two topologies differ only in the bookkeeping of one move.
func (t *Topology) SameRoutes(other *Topology) bool {
	sameNodes := func(a, b Shard) bool { return slices.Equal(a.Nodes(), b.Nodes()) && a.Switch == b.Switch }
	return t.Move != nil && other.Move != nil && t.Generation == other.Generation && t.Move.Phase == other.Move.Phase &&
		slices.Equal(t.Move.Emptied, other.Move.Emptied) && slices.EqualFunc(t.Shards, other.Shards, sameNodes)
}

// The methods below edit the result of Next, before it is stored.

func (t *Topology) begin(to Layout) error {
	if t.Move != nil {
		return ErrMoveRunning
	}
	t.Move = &Move{Began: t.Epoch, To: to}
	t.NewTurn()
	return nil
}

// NewTurn takes the move back to Preparing.
// The turn is a round of its own, as it may write to the lists.
func (t *Topology) NewTurn() {
	m := t.Move
	if m.Phase, m.Turn = Preparing, t.Epoch; !slices.Contains(m.Rounds, m.Turn) {
		m.Rounds = append(m.Rounds, m.Turn)
	}
}

// Stall keeps keys from a destination, whose sources serve them meanwhile.
func (t *Topology) Stall(shard, reason string) {
	if t.Move.Stalls == nil {
		t.Move.Stalls = map[string]string{}
	}
	t.Move.Stalls[shard] = reason
	t.NewTurn()
}

// NoteRun makes the move rely on a run of a shard's primary. The run is whole if it is
// known to have all that the last one had.
func (t *Topology) NoteRun(shard string, run Run, whole bool) {
	m := t.Move
	last, known := m.Runs[shard]
	if last.ID == run.ID {
		return
	}
	if m.Runs == nil {
		m.Runs = map[string]Run{}
	}
	if run.Since = last.Since; known && !whole {
		run.Since, m.Shaken, m.Restarted = t.Epoch, true, append(m.Restarted, shard)
	}
	m.Runs[shard] = run
	t.NewTurn()
}

// FollowRuns is NoteRun for the primaries that have been proven since the previous topology.
func (t *Topology) FollowRuns(previous *Topology) {
	for _, s := range t.Shards {
		was, err := previous.Shard(s.Name)
		if t.Move == nil || err != nil || s.RunID == "" || s.RunID == was.RunID {
			continue
		}
		if last, involved := t.Move.Runs[s.Name]; involved {
			t.NoteRun(s.Name, Run{ID: s.RunID}, was.Switch == Draining && was.Successor == s.Primary && was.RunID == last.ID)
		}
	}
}

// ErrNoMove refuses what only a running move allows.
var ErrNoMove = errors.New("no move is running")

// Cancel drops a move that has moved nothing, and turns any other around.
func (t *Topology) Cancel() error {
	m := t.Move
	switch {
	case m == nil:
		return ErrNoMove
	case len(m.Lost) > 0:
		return errors.New("a move that gives up a shard cannot be turned around; let it finish, and then change the fleet")
	}
	t.Cancelled = m.Began
	if m.Phase == Preparing && !m.Started {
		m.To = t.Layout
		t.Finish()
		return nil
	}
	t.Layout, m.To = m.To, t.Layout
	m.Began, m.Reversed, m.Started, m.Emptied, m.Stalls, m.Misfits, m.Rate = t.Epoch, true, true, nil, nil, nil, 0
	m.Waive([]fleetstatus.Finding{{Check: fleetstatus.Durability}}) // the way back is always open
	t.NewTurn()
	return nil
}

// Finish ends the move, and forgets the shards that it has emptied.
func (t *Topology) Finish() {
	t.Layout, t.Move = t.Move.To, nil
	t.Shards = slices.DeleteFunc(t.Shards, func(s Shard) bool { return t.Layout.Member(s.Name) == nil })
}

package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"warmfront/internal/net/resp"
	"warmfront/router/internal/node"
)

// Transfer is the way from one server to another, in one database.
type Transfer struct {
	From, To node.Conn
	DB       int
	// Keep says to keep the originals under hidden names.
	Keep bool
	// Overfill lets To reach its limit on memory, and evict.
	Overfill bool
	// Brim lets To fill the part of its memory that is otherwise left to clients.
	Brim bool
	// Arriving counts the bytes that this process has on their way to To.
	Arriving *atomic.Int64
	// Fit is shared by the transfers between these two servers.
	Fit *Fit
	// Begin is called before anything is written, and end afterwards. It returns the rounds
	// whose lists count, the current one last, or none if no lists are to be kept. An error
	// says that the transfer no longer holds.
	Begin func() (rounds []uint64, end func(), err error)
	// Pausing counts, for From and for To, the transfers that may keep it from answering anyone.
	Pausing [2]*atomic.Int64
	// TakerWins settles a conflict that the lists say nothing of.
	TakerWins bool
	// ConflictName returns names, a different one each time, that may be given to a key on
	// From or on To. Conflicted is told which was.
	ConflictName func(key string, onGiver bool) (string, error)
	Conflicted   func(key, name string)
}

// errOvertaken means that a watched key has changed, and the work is to be looked at again.
var errOvertaken = errors.New("another transfer was first")

// Move moves those of the keys that From has, and returns how many that were. It
// leaves those that need MoveLarge, and returns them too.
func (t *Transfer) Move(ctx context.Context, keys []string) (moved int, large []string, err error) {
	for work := slices.Collect(slices.Chunk(keys, BatchKeys)); len(work) > 0; work = work[1:] {
		batches, tooLarge, err := weigh(ctx, t.From, work[0])
		if err != nil {
			return moved, nil, err
		}
		large = append(large, tooLarge...)
		for _, b := range batches {
			count, left, err := t.moveWhole(ctx, b)
			// Smaller batches collide less, and need less room.
			if errors.Is(err, errOvertaken) || errors.Is(err, ErrNoRoom) && len(b.keys) > 1 {
				work = slices.AppendSeq(work, slices.Chunk(b.keys, (len(b.keys)+1)/2))
			} else if err != nil {
				return moved, nil, err
			}
			moved, large = moved+count, append(large, keysOf(left)...)
		}
	}
	return moved, large, nil
}

// Inherit takes keys that From lacks, and lists those that To lacks too as Received in a
// round, unless that is spent. A key's absence is a value like any other: From may have
// deleted it, and may yet lose that deletion, or may be listed as the last to have had it.
// Either would otherwise seem newer than what clients write on To next.
func (t *Transfer) Inherit(ctx context.Context, round uint64, keys []string) error {
	arrived, err := Present(ctx, t.To, keys)
	if keys = slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return slices.Contains(arrived, key) }); err != nil || len(keys) == 0 {
		return err
	}
	rounds, end, err := t.Begin()
	if err != nil {
		return err
	}
	defer end()
	if !slices.Contains(rounds, round) {
		return nil
	}
	_, err = node.Ask(ctx, t.To, command(keys, "SADD", Received(round))...)
	if refusal, refused := errors.AsType[*node.Refusal](err); !refused || !refusal.HasCode("OOM") {
		return err
	}
	// A full server still says that a key is absent, unless From is listed as having had it.
	var questions [][]string
	for _, round := range rounds {
		questions = append(questions, each(keys, "SISMEMBER", Received(round))...)
	}
	answers, askErr := node.Run(ctx, t.From, questions...)
	if slices.ContainsFunc(answers, func(answer resp.Value) bool { return answer.Int > 0 }) {
		return err
	}
	return askErr
}

// expect watches the keys on To, and counts their bytes as Arriving until done is called.
// It returns how many keys To has evicted so far. Keys that both servers have are put
// right first, which counts as being overtaken.
func (t *Transfer) expect(ctx context.Context, keys []string, bytes int64) (evicted int64, done func(), err error) {
	arriving := t.Arriving.Add(bytes)
	done = func() { t.Arriving.Add(-bytes) }
	replies, err := node.Run(ctx, t.To, []string{"UNWATCH"}, command(keys, "WATCH"), command(keys, "EXISTS"), []string{"INFO", "memory"}, []string{"INFO", "stats"})
	if err != nil {
		return 0, done, err
	}
	switch memory := node.Info(replies[3].Str); {
	case replies[2].Int > 0:
		err = cmp.Or(t.reconcile(ctx, keys), errOvertaken)
	case !t.Overfill && t.room(memory, arriving) != nil:
		err = cmp.Or(t.room(memory, bytes), errOvertaken)
	}
	return node.Info(replies[4].Str).Int("evicted_keys"), done, err
}

// moveWhole moves keys by DUMP and RESTORE. It leaves those that cannot go that way, and returns them.
func (t *Transfer) moveWhole(ctx context.Context, b batch) (moved int, left []*Misfit, err error) {
	evicted, done, err := t.expect(ctx, b.keys, transitFactor*b.bytes)
	defer done()
	if err != nil {
		return 0, nil, err
	}
	rounds, end, err := t.Begin()
	if err != nil {
		return 0, nil, err
	}
	defer end()
	if err := t.listSending(ctx, rounds, b.keys); err != nil {
		return 0, nil, err
	}
	values, err := dump(ctx, t.From, t.DB, b.keys)
	if err == nil { // beforehand, since a key must not be listed as Received when its copy fails
		values, left, err = t.Fit.adapt(ctx, t.From, t.To, values)
	}
	if err != nil {
		return 0, nil, err
	}
	present, restores := make([]string, len(values)), make([][]string, len(values))
	for i, value := range values {
		present[i], restores[i] = value.key, value.restoreAs(value.key)
	}
	results, err := t.receive(ctx, rounds, present, restores)
	if err != nil {
		return 0, nil, err
	}
	var copied, failed []string
	var refusal error
	for i, key := range present {
		switch {
		case !results[i].IsError():
			copied = append(copied, key)
		case refusesPayload(results[i]):
			failed, left = append(failed, key), append(left, unreadable(&values[i]))
		default:
			failed, refusal = append(failed, key), fmt.Errorf("the key %.128q: %w", key, node.Check(restores[i], results[i]))
		}
	}
	if err := cmp.Or(t.disown(ctx, rounds, failed), t.stillThere(ctx, evicted, rounds, copied), refusal); err != nil {
		return 0, nil, err
	}
	staying := keysOf(left)
	return len(copied), left, t.letGo(ctx, rounds, copied, slices.DeleteFunc(slices.Clone(b.keys), func(key string) bool { return slices.Contains(staying, key) }))
}

// disown takes keys that To may lack off its list.
func (t *Transfer) disown(ctx context.Context, rounds []uint64, keys []string) (err error) {
	if len(keys) > 0 && len(rounds) > 0 {
		_, err = node.Ask(ctx, t.To, command(keys, "SREM", Received(rounds[len(rounds)-1]))...)
	}
	return err
}

// listSending goes without the list on a full server, as it is the full ones that need relief.
func (t *Transfer) listSending(ctx context.Context, rounds []uint64, keys []string) error {
	if len(rounds) == 0 {
		return nil
	}
	add := command(keys, "SADD", Sending)
	replies, err := t.From.Do(ctx, add)
	if err != nil || node.Refuses(replies[0], "OOM ") {
		return err
	}
	return node.Check(add, replies[0])
}

// receive runs writes on To and lists the keys as Received, unless a watched key has
// changed. It returns the results of the writes.
func (t *Transfer) receive(ctx context.Context, rounds []uint64, keys []string, writes [][]string) ([]resp.Value, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	if len(rounds) > 0 {
		writes = append(slices.Clip(writes), command(keys, "SADD", Received(rounds[len(rounds)-1])))
	}
	return transact(ctx, t.To, writes)
}

// transact runs commands as one transaction, and returns their results, which may be errors.
func transact(ctx context.Context, conn node.Conn, commands [][]string) ([]resp.Value, error) {
	replies, err := node.Run(ctx, conn, slices.Concat([][]string{{"MULTI"}}, commands, [][]string{{"EXEC"}})...)
	if err != nil {
		return nil, err
	}
	results := replies[len(replies)-1]
	if results.Null {
		return nil, errOvertaken
	}
	if len(results.Elems) != len(commands) {
		return nil, errors.New("the answer to EXEC is malformed")
	}
	return results.Elems, nil
}

// stillThere fails if To may have evicted the copies, as its clients' writes can make it.
func (t *Transfer) stillThere(ctx context.Context, evicted int64, rounds []uint64, keys []string) error {
	if t.Overfill {
		return nil
	}
	stats, err := node.Ask(ctx, t.To, "INFO", "stats")
	if err == nil && node.Info(stats.Str).Int("evicted_keys") != evicted {
		return cmp.Or(t.disown(ctx, rounds, keys), errors.New("it is evicting keys"))
	}
	return err
}

// letGo removes the originals of the copied keys, and then takes the listed ones off
// Sending. It needs no transaction, which a full Redis would refuse: a key that is still
// there is listed, and one that is listed and gone means nothing.
func (t *Transfer) letGo(ctx context.Context, rounds []uint64, copied, listed []string) error {
	if len(rounds) == 0 || len(listed) == 0 {
		return Remove(ctx, t.From, copied, false, 0)
	}
	return Remove(ctx, t.From, copied, t.Keep, rounds[len(rounds)-1], command(listed, "SREM", Sending))
}

// Remove takes keys out of the clients' reach on a server, keeping them as of a round if
// asked to, and then runs some more commands.
func Remove(ctx context.Context, conn node.Conn, keys []string, keep bool, round uint64, more ...[]string) error {
	var commands [][]string
	for i := 0; keep && i < len(keys); i++ {
		commands = append(commands, []string{"RENAME", keys[i], Kept(round, keys[i])})
	}
	if !keep && len(keys) > 0 {
		commands = append(commands, command(keys, "UNLINK"))
	}
	commands = append(commands, more...)
	replies, err := conn.Do(ctx, commands...)
	for i := 0; err == nil && i < len(replies); i++ {
		if !node.Refuses(replies[i], "no such key") { // it has expired, or another mover was first
			err = node.Check(commands[i], replies[i])
		}
	}
	return err
}

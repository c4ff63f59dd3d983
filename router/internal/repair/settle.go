package repair

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/transfer"
)

// This file deletes the originals of the strays that have been copied.

const (
	// A round lasts shortestRound, or several times as long as it took to secure the last
	// one, which may have needed a snapshot.
	shortestRound  = 100 * time.Millisecond
	roundsASecure  = 4
	mostRoundKeys  = 1 << 18
	mostRoundBytes = 32 << 20 // of their names and fingerprints
)

// round is the strays that have been copied since copies were last secured.
type round struct {
	began     time.Time
	securing  time.Duration // what the last round took for that
	shards    []int         // that have the copies
	originals []original
	bytes     int
	// Large keys have no fingerprint, so watcher has a WATCH on them.
	large   []string
	watcher node.Conn
}

type original struct {
	key   string
	print fingerprint
}

func (r *round) involve(shard int) {
	if len(r.shards) == 0 {
		r.began = time.Now()
	}
	if !slices.Contains(r.shards, shard) {
		r.shards = append(r.shards, shard)
	}
}

func (r *round) add(key string, before fingerprint) {
	if r.bytes += len(key) + fieldBytes*len(before.fields); before.large() {
		r.large = append(r.large, key)
	} else {
		r.originals = append(r.originals, original{key, before})
	}
}

func (r *round) due() bool {
	return len(r.originals) >= mostRoundKeys || r.bytes >= mostRoundBytes || len(r.large) >= transfer.BatchKeys ||
		time.Since(r.began) >= max(shortestRound, roundsASecure*r.securing)
}

func (s *sweep) watchLarge(ctx context.Context, key string) (err error) {
	commands := [][]string{{"WATCH", key}}
	if s.round.watcher == nil {
		if s.round.watcher, err = s.Fleet.Open(ctx, s.at.shard, s.at.db); err != nil {
			return err
		}
		commands = slices.Insert(commands, 0, []string{"UNWATCH"})
	}
	_, err = node.Run(ctx, s.round.watcher, commands...)
	return err
}

// settle ends the round. An original that has changed stays, for the next sweep.
func (s *sweep) settle(ctx context.Context) error {
	r, began := s.round, time.Now()
	if len(r.originals)+len(r.large) == 0 {
		s.endRound(r.securing)
		return nil
	}
	if err := s.Fleet.Secure(ctx, r.shards); err != nil {
		return fmt.Errorf("cannot make the copies safe, so the originals stay: %w", err)
	}
	securing := time.Since(began)
	defer s.endRound(securing)
	return s.with(ctx, s.at, func(from node.Conn) error {
		if _, err := unlink(ctx, r.watcher, r.large); err != nil {
			return err
		}
		for batch := range slices.Chunk(r.originals, transfer.BatchKeys) {
			if err := dropUnchanged(ctx, from, batch); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s *sweep) endRound(securing time.Duration) {
	if s.round.watcher != nil {
		s.round.watcher.Close()
	}
	s.round = round{securing: securing}
}

// setAside gives conflict names to the originals of a round that cannot be settled. They are
// not lost if their copies are, and no later repair takes them for keys that are yet to go home.
func (s *sweep) setAside(ctx context.Context) error {
	keys := slices.Clone(s.round.large)
	for _, o := range s.round.originals {
		keys = append(keys, o.key)
	}
	return s.with(ctx, s.at, func(from node.Conn) error {
		for n := 1; n <= mostConflictNames && len(keys) > 0; n++ {
			// If no name belongs here, as in a pinned database, the last will do.
			if n < mostConflictNames && s.Locator.Locate(s.at.db, []byte(transfer.ConflictName("", n))) != s.at.shard {
				continue
			}
			var taken []string
			for batch := range slices.Chunk(keys, transfer.BatchKeys) {
				commands := make([][]string, len(batch))
				for i, key := range batch {
					commands[i] = []string{"RENAMENX", key, transfer.ConflictName(key, n)}
				}
				replies, err := from.Do(ctx, commands...)
				if err != nil {
					return err
				}
				for i, reply := range replies {
					switch {
					case node.Check(commands[i], reply) != nil: // it has expired, or must stay as it is
					case reply.Int == 0:
						taken = append(taken, batch[i])
					default:
						s.Record(func(r *fleetstatus.Repair) { recordConflict(r, s.at.db, batch[i], commands[i][2]) })
					}
				}
			}
			keys = taken
		}
		return nil
	})
}

func dropUnchanged(ctx context.Context, from node.Conn, batch []original) error {
	keys := make([]string, len(batch))
	for i := range batch {
		keys[i] = batch[i].key
	}
	if _, err := node.Run(ctx, from, []string{"UNWATCH"}, append([]string{"WATCH"}, keys...)); err != nil {
		return err
	}
	prints, err := fingerprints(ctx, from, keys)
	if err != nil {
		return err
	}
	var unchanged []string
	for i, now := range prints {
		if same, err := batch[i].print.matches(ctx, from, keys[i], now); err != nil {
			return err
		} else if same {
			unchanged = append(unchanged, keys[i])
		}
	}
	if done, err := unlink(ctx, from, unchanged); done || err != nil || len(batch) == 1 {
		return err
	}
	if err := dropUnchanged(ctx, from, batch[:len(batch)/2]); err != nil {
		return err
	}
	return dropUnchanged(ctx, from, batch[len(batch)/2:])
}

// unlink deletes keys, unless one that the connection watches has changed.
func unlink(ctx context.Context, conn node.Conn, keys []string) (done bool, err error) {
	if len(keys) == 0 {
		return true, nil
	}
	command := append([]string{"UNLINK"}, keys...)
	replies, err := conn.Do(ctx, []string{"MULTI"}, command, []string{"EXEC"})
	if err != nil {
		return false, err
	}
	if !node.Refuses(replies[1], "OOM ") {
		return !replies[2].Null, cmp.Or(node.Check(command, replies[1]), node.Check(command, replies[2]))
	}
	// A full server queues nothing, and only deleting will help it.
	_, err = node.Run(ctx, conn, command)
	return true, err
}

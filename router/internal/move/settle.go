package move

import (
	"context"
	"maps"
	"slices"

	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// A server that restarts, or is replaced by a replica, goes back to some earlier moment, and
// its lists go back with its keys. That moment is after the last checkpoint. So for a key
// that has moved since, each side can say when it last took the key, and what it kept when it
// last gave it. The side that took it last has the newest value that survives, even if that
// value is its absence; and an original whose copy has been lost is the value again.

// book is the lists in one database of a shard.
type book struct {
	taken   map[string]uint64 // the last round in which a key came
	kept    map[string]uint64 // the last round in which it left, and its original stayed
	sending []string          // sorted
}

func (b *book) sends(key string) bool {
	_, found := slices.BinarySearch(b.sending, key)
	return found
}

// settle puts each key on one side again, between the shards that are present. A shard
// that fails is set away, and the others are settled without it.
func (u *turn) settle(ctx context.Context, shards []int) error {
	if !u.t.Move.Started || len(listedRounds(u.t.Move)) == 0 {
		return nil
	}
	for {
		err := u.settleAll(ctx, u.present(shards))
		if err == nil {
			return nil
		}
		if err := u.blame(ctx, err); err != nil {
			return err
		}
	}
}

func (u *turn) settleAll(ctx context.Context, shards []int) error {
	byDB := map[int][]int{}
	for _, shard := range shards {
		dbs, err := u.databases(ctx, shard)
		if err != nil {
			return &shardError{shard, err}
		}
		for _, db := range dbs {
			byDB[db] = append(byDB[db], shard)
		}
	}
	for _, db := range slices.Sorted(maps.Keys(byDB)) {
		s := &settlement{turn: u, db: db, books: make([]book, len(u.t.Shards))}
		for _, shard := range byDB[db] {
			if err := u.on(ctx, shard, db, func(conn node.Conn) error { return s.read(ctx, conn, &s.books[shard]) }); err != nil {
				return err
			}
		}
		if err := s.run(ctx); err != nil {
			return err
		}
	}
	return nil
}

// settlement is the settling of one database.
type settlement struct {
	*turn
	db    int
	books []book // by shard
}

func (s *settlement) read(ctx context.Context, conn node.Conn, b *book) error {
	b.taken, b.kept = map[string]uint64{}, map[string]uint64{}
	rounds := s.t.Move.Rounds
	for _, round := range rounds {
		err := transfer.ScanSet(ctx, conn, transfer.Received(round), func(keys []string) error {
			for _, key := range keys {
				b.taken[key] = max(b.taken[key], round)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	err := transfer.ScanSet(ctx, conn, transfer.Sending, func(keys []string) error {
		b.sending = append(b.sending, keys...)
		return nil
	})
	m := s.t.Move
	if slices.Sort(b.sending); err != nil || !m.Keeps || !m.Shaken || len(m.Restarted)+len(m.Away())+len(m.Lost) == 0 {
		return err
	}
	return transfer.ScanHidden(ctx, conn, transfer.KeptPrefix, func(names []string) error {
		for _, name := range names {
			if round, key, ok := transfer.ParseKept(name); ok && slices.Contains(rounds, round) {
				b.kept[key] = max(b.kept[key], round)
			}
		}
		return nil
	})
}

func (s *settlement) run(ctx context.Context) error {
	var keys []string
	for _, b := range s.books {
		keys = append(slices.AppendSeq(slices.AppendSeq(keys, maps.Keys(b.taken)), maps.Keys(b.kept)), b.sending...)
	}
	slices.Sort(keys)
	byPair, pairs := map[topology.Pair][]string{}, []topology.Pair(nil)
	for _, key := range slices.Compact(keys) {
		pair := s.placer.Ends(s.db, []byte(key))
		if slices.Contains(s.t.Move.Lost, s.name(pair.From)) {
			pair.From = pair.To
		}
		if byPair[pair] = append(byPair[pair], key); len(byPair[pair]) == 1 {
			pairs = append(pairs, pair)
		}
	}
	for _, pair := range pairs {
		for keys := range slices.Chunk(byPair[pair], transfer.BatchKeys) {
			if err := s.settleKeys(ctx, pair, keys); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *settlement) settleKeys(ctx context.Context, pair topology.Pair, keys []string) error {
	switch last := s.placer.Detour(pair); {
	case s.isAway(pair.From) || s.isAway(pair.To):
		return nil
	case pair.From == pair.To && len(s.t.Move.Lost) > 0:
		return s.bringBack(ctx, pair.From, book{}, keys) // they went to a shard that is lost
	case !s.placer.Open(pair):
		return nil
	case !s.doubted(pair, pair.From) && !s.doubted(pair, pair.To) && (last == nil || len(last.Away) == 0):
		// Only the transfers that the turn has cut off can have left anything amiss.
		keys = slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !s.books[pair.From].sends(key) && !s.books[pair.To].sends(key) })
	}
	if len(keys) == 0 {
		return nil
	}
	var sides [2]side
	for i, shard := range []int{pair.From, pair.To} {
		sides[i] = side{shard: shard, book: &s.books[shard], current: s.current(pair, shard)}
		if err := s.on(ctx, shard, s.db, func(conn node.Conn) (err error) {
			sides[i].has, err = transfer.Present(ctx, conn, keys)
			return err
		}); err != nil {
			return err
		}
	}
	for _, both := range [][2]side{{sides[0], sides[1]}, {sides[1], sides[0]}} {
		if err := s.overrule(ctx, both[0], both[1], keys); err != nil {
			return err
		}
	}
	// An original comes back last, or it could be taken for what clients have been served.
	unserved := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return sides[0].served(key) || sides[1].served(key) })
	for _, pair := range []topology.Pair{pair, pair.Reverse()} {
		// One that evicts may have the key, or have deleted it, and yet have no list of it.
		if !s.doubted(pair, pair.From) && !s.doubted(pair, pair.To) || slices.Contains(s.t.Move.Evicting, s.name(pair.To)) {
			continue
		}
		if err := s.bringBack(ctx, pair.From, s.books[pair.To], unserved); err != nil {
			return err
		}
	}
	return nil
}

// side is one end's account of some keys.
type side struct {
	*book
	shard int
	has   []string // sorted
	// current says that it has lost no write, and that the other has not served without it.
	current bool
}

func (s *side) holds(key string) bool {
	_, found := slices.BinarySearch(s.has, key)
	return found
}

// served reports whether the side's key is the one that clients had, whatever the lists say.
func (s *side) served(key string) bool { return s.current && s.holds(key) }

func (s *settlement) current(pair topology.Pair, shard int) bool {
	last := s.placer.Detour(pair)
	return !s.doubted(pair, shard) && (last == nil || len(last.Away) == 0 || last.Serves == "" || last.Serves == s.name(shard))
}

// overrule removes the loser's claim to those keys of which the winner has the newer value.
func (s *settlement) overrule(ctx context.Context, winner, loser side, keys []string) error {
	superseded := map[uint64][]string{} // by the round in which the winner took them
	var disowned []string
	for _, key := range keys {
		round := winner.taken[key]
		switch later := round > loser.taken[key]; {
		case winner.served(key) && !loser.served(key) && !later:
			disowned = append(disowned, key)
		case later && loser.holds(key) && (winner.served(key) || !loser.served(key)):
			superseded[round] = append(superseded[round], key)
		}
	}
	for _, round := range slices.Sorted(maps.Keys(superseded)) {
		if err := s.on(ctx, loser.shard, s.db, func(conn node.Conn) error {
			return transfer.Remove(ctx, conn, superseded[round], s.t.Move.Keeps, round)
		}); err != nil {
			return err
		}
	}
	if len(disowned) == 0 {
		return nil
	}
	if err := s.on(ctx, winner.shard, s.db, func(conn node.Conn) error {
		_, err := conn.Do(ctx, append([]string{"SADD", transfer.Received(s.t.Move.Turn)}, disowned...)) // a full server refuses
		return err
	}); err != nil {
		return err
	}
	return s.on(ctx, loser.shard, s.db, func(conn node.Conn) error {
		var commands [][]string
		for _, round := range s.t.Move.Rounds {
			commands = append(commands, append([]string{"SREM", transfer.Received(round)}, disowned...))
		}
		_, err := node.Run(ctx, conn, append(commands, append([]string{"UNLINK"}, disowned...))...)
		return err
	})
}

// bringBack gives their names back to the originals on a shard whose copies the other has lost.
func (s *settlement) bringBack(ctx context.Context, shard int, other book, keys []string) error {
	var renames [][]string
	own := &s.books[shard]
	for _, key := range keys {
		if round := own.kept[key]; round > other.taken[key] && round > own.taken[key] {
			renames = append(renames, []string{"RENAMENX", transfer.Kept(round, key), key})
		}
	}
	if len(renames) == 0 {
		return nil
	}
	return s.on(ctx, shard, s.db, func(conn node.Conn) error {
		replies, err := conn.Do(ctx, renames...)
		for i := 0; err == nil && i < len(replies); i++ {
			if !node.Refuses(replies[i], "no such key") { // it has expired
				err = node.Check(renames[i], replies[i])
			}
		}
		return err
	})
}

// claim makes a shard that is to serve alone the last to have taken the keys that it had
// begun to give, since the other may have copies which are about to go stale.
func (u *turn) claim(ctx context.Context, detours []topology.Detour) error {
	servers := map[int]bool{}
	alone := func(pair topology.Pair, shard int) bool {
		return slices.ContainsFunc(detours, func(d topology.Detour) bool {
			return d.Between == [2]string{u.name(min(pair.From, pair.To)), u.name(max(pair.From, pair.To))} && len(d.Away) > 0 && !d.Halted() && d.Serves == u.name(shard)
		})
	}
	for _, pair := range u.openPairs() {
		servers[pair.From], servers[pair.To] = servers[pair.From] || alone(pair, pair.From), servers[pair.To] || alone(pair, pair.To)
	}
	for shard := range u.t.Shards {
		if !servers[shard] || len(listedRounds(u.t.Move)) == 0 {
			continue
		}
		err := u.eachDatabase(ctx, shard, func(db int, conn node.Conn) error {
			return transfer.ScanSet(ctx, conn, transfer.Sending, func(keys []string) error {
				keys, err := transfer.Present(ctx, conn, slices.DeleteFunc(keys, func(key string) bool { return !alone(u.placer.Ends(db, []byte(key)), shard) }))
				if err != nil {
					return err
				}
				var commands [][]string
				for _, key := range keys {
					commands = append(commands, []string{"SMOVE", transfer.Sending, transfer.Received(u.t.Move.Turn), key}) // a full server allows it
				}
				_, err = conn.Do(ctx, commands...) // one that takes no writes cannot make a copy stale
				return err
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *way) eachDatabase(ctx context.Context, shard int, work func(db int, conn node.Conn) error) error {
	dbs, err := w.databases(ctx, shard)
	for i := 0; err == nil && i < len(dbs); i++ {
		err = w.with(ctx, shard, dbs[i], func(conn node.Conn) error { return work(dbs[i], conn) })
	}
	return err
}

// Package transfer moves keys from one server to another, while any number of
// other processes do the same and may die or stall at any point.
//
// It rests on one rule that the proxies keep: no command touches a moving key at
// its source, and none touches it at its destination until the source is known to
// lack it. So where both have the key, the destination's is never the older. Then:
//
//  1. WATCH the keys on both servers.
//  2. DUMP them on the source.
//  3. RESTORE them on the destination, in a transaction and without REPLACE.
//  4. UNLINK them on the source, in a transaction.
//
// A mover that dies leaves at worst two equal copies, and the next one drops the
// source's. A mover that is overtaken has its transactions aborted, so it can
// neither bring back a key that a client has deleted since, nor delete one that a
// later move has returned.
//
// MIGRATE would be simpler, but it stalls the source for the whole transfer,
// deadlocks two servers that swap keys, needs the servers to reach and trust each
// other, and after a timeout may still write.
//
// A Route holds no state, and any goroutine may use it.
package transfer

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// BatchKeys is the most keys in one transaction. Redis takes quadratic time to
	// WATCH them.
	BatchKeys = 200
	// batchBytes bounds the values in one transaction. A larger key goes in pieces.
	batchBytes = 2 << 20
	// worthInfo is the number of keys from which one INFO costs less than a PTTL for each.
	worthInfo = 16
	// replicationWait is how long a copy may take to reach a replica before the
	// original is deleted anyway.
	replicationWait = 100 * time.Millisecond
)

// Route is one database of a source and of a destination.
type Route struct {
	From, To *redis.Client
	// Replicated says that the destination has a replica to wait for.
	Replicated bool
	// Timeout, if not 0, bounds the first question to the source.
	Timeout time.Duration
	// Permit is called before anything is written, and its result afterwards. An
	// error says that the route no longer holds.
	Permit func() (done func(), err error)
}

// Move moves those of the keys that the source has, and returns how many that
// were. It leaves those that need MoveLarge, and returns them too.
func (r *Route) Move(ctx context.Context, keys []string) (moved int, large []string, err error) {
	for work := slices.Collect(slices.Chunk(keys, BatchKeys)); len(work) > 0; work = work[1:] {
		batches, tooLarge, err := r.weigh(ctx, work[0])
		if err != nil {
			return moved, nil, err
		}
		large = append(large, tooLarge...)
		for _, batch := range batches {
			count, unreadable, err := r.moveWhole(ctx, batch)
			if errors.Is(err, redis.TxFailedErr) {
				// Another mover took some of them. Smaller batches collide less.
				work = slices.AppendSeq(work, slices.Chunk(batch, (len(batch)+1)/2))
			} else if err != nil {
				return moved, nil, err
			}
			moved, large = moved+count, append(large, unreadable...)
		}
	}
	return moved, large, nil
}

// weigh sorts the keys that the source has into batches, and those too large for one.
func (r *Route) weigh(ctx context.Context, keys []string) (batches [][]string, large []string, err error) {
	if r.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, r.Timeout)
		defer cancel()
	}
	pipeline, sizes := r.From.Pipeline(), make([]*redis.IntCmd, len(keys))
	for i, key := range keys {
		sizes[i] = pipeline.MemoryUsage(ctx, key)
	}
	if err := run(ctx, pipeline); err != nil {
		return nil, nil, err
	}
	var room int64
	for i, key := range keys {
		switch size, last := sizes[i].Val(), len(batches)-1; {
		case sizes[i].Err() != nil: // absent
		case size > batchBytes:
			large = append(large, key)
		case size > room || last < 0:
			batches, room = append(batches, []string{key}), batchBytes-size
		default:
			batches[last], room = append(batches[last], key), room-size
		}
	}
	return batches, large, nil
}

// lacksExpiries reports whether INFO keyspace shows a database with no key that expires.
func lacksExpiries(keyspace string, db int) bool {
	_, rest, _ := strings.Cut(keyspace, "\ndb"+strconv.Itoa(db)+":")
	line, _, _ := strings.Cut(rest, "\n")
	return strings.Contains(line, ",expires=0,")
}

// run sends a pipeline, and returns its first failure. A null is none.
func run(ctx context.Context, pipeline redis.Pipeliner) error {
	commands, err := pipeline.Exec(ctx)
	if !errors.Is(err, redis.Nil) {
		return err
	}
	for _, command := range commands {
		if err := command.Err(); err != nil && !errors.Is(err, redis.Nil) {
			return err
		}
	}
	return nil
}

// watch runs a function with the keys watched on both servers.
func (r *Route) watch(ctx context.Context, keys []string, then func(from, to *redis.Tx) error) error {
	// Taking connections in one order keeps opposite routes from starving each other.
	first, second, swapped := r.From, r.To, r.From.Options().Addr > r.To.Options().Addr
	if swapped {
		first, second = second, first
	}
	return first.Watch(ctx, func(a *redis.Tx) error {
		return second.Watch(ctx, func(b *redis.Tx) error {
			if swapped {
				return then(b, a)
			}
			return then(a, b)
		}, keys...)
	}, keys...)
}

// moveWhole moves keys by DUMP and RESTORE. It leaves those whose format the
// destination cannot read, as between versions of Redis, and returns them.
func (r *Route) moveWhole(ctx context.Context, keys []string) (moved int, unreadable []string, err error) {
	err = r.watch(ctx, keys, func(from, to *redis.Tx) error {
		restores, present, err := r.dump(ctx, from, to, keys)
		if err != nil || len(present) == 0 {
			return err
		}
		done, err := r.Permit()
		if err != nil {
			return err
		}
		defer done()
		replies, err := restores.Exec(ctx)
		if _, replied := errors.AsType[redis.Error](err); err != nil && (!replied || errors.Is(err, redis.TxFailedErr)) {
			return err
		}
		var copied []string
		for i, reply := range replies {
			switch err := reply.Err(); {
			case err == nil || redis.HasErrorPrefix(err, "BUSYKEY"):
				copied = append(copied, present[i])
			case redis.HasErrorPrefix(err, "DUMP payload version"):
				unreadable = append(unreadable, present[i])
			default:
				return err
			}
		}
		moved = len(copied)
		return r.dropOriginals(ctx, from, to, copied)
	})
	if err != nil {
		return 0, nil, err
	}
	return moved, unreadable, nil
}

// dump returns the transaction that would restore the keys that the source has.
func (r *Route) dump(ctx context.Context, from, to *redis.Tx, keys []string) (restores redis.Pipeliner, present []string, err error) {
	// This is asked under WATCH, so an expiry that is set later counts as a change.
	mayExpire := len(keys) < worthInfo || !lacksExpiries(from.Info(ctx, "keyspace").Val(), r.From.Options().DB)
	pipeline := from.Pipeline()
	payloads, lifetimes := make([]*redis.StringCmd, len(keys)), make([]*redis.IntCmd, len(keys))
	for i, key := range keys {
		if payloads[i] = pipeline.Dump(ctx, key); mayExpire {
			lifetimes[i] = redis.NewIntCmd(ctx, "PTTL", key)
			_ = pipeline.Process(ctx, lifetimes[i]) // it only queues
		}
	}
	if err := run(ctx, pipeline); err != nil {
		return nil, nil, err
	}
	restores = to.TxPipeline()
	for i, key := range keys {
		pttl := int64(noExpiry)
		if mayExpire {
			pttl = lifetimes[i].Val()
		}
		if millis, exists := lifetime(pttl); exists && payloads[i].Err() == nil {
			restores.Do(ctx, "RESTORE", key, millis, payloads[i].Val())
			present = append(present, key)
		}
	}
	return restores, present, nil
}

// noExpiry is PTTL's answer for a key that stays.
const noExpiry = -1

// lifetime turns PTTL's answer into milliseconds, with 0 for no expiry. They are
// kept as a number, because a time.Duration holds only 292 years.
func lifetime(pttl int64) (millis int64, exists bool) {
	if pttl == noExpiry {
		return 0, true
	}
	return max(pttl, 1), pttl >= 0
}

func (r *Route) dropOriginals(ctx context.Context, from, to *redis.Tx, keys []string) error {
	if len(keys) == 0 {
		return nil
	}
	if r.Replicated {
		if err := to.Wait(ctx, 1, replicationWait).Err(); err != nil {
			return err
		}
	}
	transaction := from.TxPipeline()
	unlink := transaction.Unlink(ctx, keys...)
	_, err := transaction.Exec(ctx)
	if redis.IsOOMError(unlink.Err()) || redis.IsExecAbortError(err) {
		// A full Redis queues nothing, and it is the full ones that need relief.
		return from.Unlink(ctx, keys...).Err()
	}
	return err
}

// Scan gives visit each page of the keys in a client's database.
func Scan(ctx context.Context, client *redis.Client, visit func(keys []string) error) error {
	const pageKeys = 1000
	for cursor := uint64(0); ; {
		keys, next, err := client.Scan(ctx, cursor, "", pageKeys).Result()
		if err == nil {
			err = visit(slices.DeleteFunc(keys, isPartial))
		}
		if cursor = next; err != nil || cursor == 0 {
			return err
		}
	}
}

package transfer

import (
	"context"
	"math"
	"slices"
	"strconv"
	"time"

	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/router/internal/node"
)

// This file gives the fields of a copy their deadlines.

// fieldWrites returns the commands that add a piece of a hash to its copy, with each field's expiry.
func (f *Fit) fieldWrites(ctx context.Context, v *value, to node.Conn, copyName string, piece []string) ([][]string, error) {
	expiries, err := v.expiries(ctx, piece)
	if err != nil {
		return nil, err
	}
	writes := [][]string{{"HSET", copyName}}
	for i, expiry := range expiries {
		if expiry == fieldGone {
			continue
		}
		if writes[0] = append(writes[0], piece[2*i], piece[2*i+1]); expiry == noExpiry {
			continue
		}
		deadline, err := f.deadline(ctx, v, to, expiry)
		if err != nil {
			return nil, err
		}
		if deadline != noExpiry {
			writes = append(writes, []string{"HPEXPIREAT", copyName, strconv.FormatInt(deadline, 10), "FIELDS", "1", piece[2*i]})
		}
	}
	if len(writes[0]) == 2 {
		return nil, nil
	}
	return writes, nil
}

// deadline returns a field's deadline by the taker's clock, so that the field has as long to live as it had.
func (f *Fit) deadline(ctx context.Context, v *value, to node.Conn, deadline int64) (int64, error) {
	latest, err := f.latest(ctx, to)
	switch {
	case err != nil:
		return 0, err
	case deadline <= latest:
		if denied, err := f.deniesDeadlines(ctx, to); err != nil {
			return 0, err
		} else if denied {
			return 0, &Misfit{Key: v.key, Reason: "a hash whose fields expire and that must go in pieces; let shard-user run HPEXPIREAT on it"}
		}
		skew, err := f.skew(ctx, v.conn, to)
		return max(deadline+min(skew, latest-deadline), 1), err
	case f.DropFieldTTLs:
		return noExpiry, nil
	}
	reason := "a hash whose fields expire; upgrade it so that it has HPEXPIREAT"
	if latest > 0 {
		reason = "a hash with a field that expires after the year " + strconv.Itoa(time.UnixMilli(latest).UTC().Year()) + "; shorten that"
	} else if f.Limits.NoFieldExpiry {
		reason = "a hash whose fields expire, as one of its replicas is older; upgrade that"
	}
	return 0, &Misfit{Key: v.key, Reason: reason + ", or see reshard-drop-field-ttls", FieldTTL: true}
}

// deadlinesCarry reports whether those in a payload would mean the same to the taker. They
// are by the giver's clock, and RESTORE cuts short one that is too late, without a word.
func (f *Fit) deadlinesCarry(ctx context.Context, from, to node.Conn, payload []byte) (bool, error) {
	taken, err := f.latest(ctx, to)
	if err != nil || taken == 0 {
		return false, err
	}
	if skew, err := f.skew(ctx, from, to); err != nil || skew != 0 {
		return false, err
	}
	given, err := f.givenLatest(ctx, from)
	return err == nil && (given != 0 && given <= taken || latestIn(payload) <= taken), err
}

func latestIn(payload []byte) (latest int64) {
	plain, err := rdb.Convert(payload, rdb.VersionValkey9) // the simplest of the layouts
	if err != nil {
		return math.MaxInt64
	}
	p, _ := rdb.PeekPayload(plain) // Convert has made it
	d := rdb.NewDecoder(p.Value)
	for left := d.Count(); left > 0 && d.Err() == nil; left-- {
		d.Borrow()
		d.Borrow()
		latest = max(latest, d.Millis())
	}
	return latest
}

// givenLatest is latest for the giver. A 0 proves nothing, as HPEXPIREAT may have been renamed.
func (f *Fit) givenLatest(ctx context.Context, from node.Conn) (int64, error) {
	return f.latestGiven.get(struct{}{}, func() (int64, error) { return latestDeadline(ctx, from, math.MaxInt64) })
}

// latest returns the latest deadline that the taker's fields can have, or 0 if they have none.
func (f *Fit) latest(ctx context.Context, to node.Conn) (int64, error) {
	if f.Limits.NoFieldExpiry {
		return 0, nil
	}
	return f.latestTaken.get(struct{}{}, func() (int64, error) { return latestDeadline(ctx, to, redisLatest) })
}

// deniesDeadlines reports whether the taker has HPEXPIREAT, and does not let this user run it.
func (f *Fit) deniesDeadlines(ctx context.Context, to node.Conn) (bool, error) {
	return f.deadlinesDenied.get(struct{}{}, func() (bool, error) {
		replies, err := to.Do(ctx, tryDeadline(redisLatest))
		return err == nil && node.Refuses(replies[0], "NOPERM"), err
	})
}

func tryDeadline(deadline int64) []string {
	return []string{"HPEXPIREAT", PartialPrefix + "absent", strconv.FormatInt(deadline, 10), "FIELDS", "1", ""}
}

// redisLatest is the latest deadline that Redis gives a field, in the year 4199.
const redisLatest = 1<<46 - 1

// latestDeadline tries the bounds that servers are known to have, on a key that is absent.
// If the server has the command and the user may not try it, the answer is presumed.
func latestDeadline(ctx context.Context, conn node.Conn, presumed int64) (int64, error) {
	bounds := []int64{math.MaxInt64, 1<<48 - 1, redisLatest}
	var commands [][]string
	for _, bound := range bounds {
		commands = append(commands, tryDeadline(bound))
	}
	replies, err := conn.Do(ctx, commands...)
	if err != nil || lacksCommand(replies[0]) {
		return 0, err
	}
	if node.Refuses(replies[0], "NOPERM") {
		return presumed, nil
	}
	if i := slices.IndexFunc(replies, func(reply resp.Value) bool { return !reply.IsError() }); i >= 0 {
		return bounds[i], nil
	}
	return 0, node.Check(commands[0], replies[len(replies)-1])
}

// skew returns by how many milliseconds the taker's clock is ahead of the giver's. It is 0
// unless they are proven to differ by more than is worth a slower way for each hash.
func (f *Fit) skew(ctx context.Context, from, to node.Conn) (int64, error) {
	const tolerance = 100
	return f.clockSkew.get(struct{}{}, func() (int64, error) {
		var times [3]int64
		for i, conn := range []node.Conn{from, to, from} {
			now, told, err := clockOf(ctx, conn)
			if !told { // a server that will not say is taken to be right
				return 0, err
			}
			times[i] = now
		}
		if before, taker, after := times[0], times[1], times[2]; taker < before-tolerance || taker > after+tolerance {
			return taker - before, nil // what error there is makes fields last longer
		}
		return 0, nil
	})
}

// clockOf returns a server's time in Unix milliseconds.
func clockOf(ctx context.Context, conn node.Conn) (now int64, told bool, err error) {
	replies, err := conn.Do(ctx, []string{"TIME"})
	if err != nil || len(replies[0].Elems) != 2 {
		return 0, false, err
	}
	seconds, _ := strconv.ParseInt(string(replies[0].Elems[0].Str), 10, 64)
	micros, _ := strconv.ParseInt(string(replies[0].Elems[1].Str), 10, 64)
	return seconds*1000 + micros/1000, true, nil
}

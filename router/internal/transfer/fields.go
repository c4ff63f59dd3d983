package transfer

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/router/internal/node"
)

// This file has what a hash needs whose fields expire.

// mayHaveFieldTTLs reports false if a server counts such hashes, and has none.
func mayHaveFieldTTLs(ctx context.Context, conn node.Conn) (bool, error) {
	replies, err := conn.Do(ctx, []string{"INFO", "keyspace"}, []string{"INFO", "memory"})
	if err != nil || replies[0].IsError() {
		return true, err
	}
	if count := node.Info(replies[1].Str).Text("hashes_with_field_ttls"); count != "" { // a storage node's
		return count != "0", nil
	}
	for line := range strings.Lines(string(replies[0].Str)) {
		counts := strings.TrimSpace(line) + ","
		if strings.HasPrefix(line, "db") && !strings.Contains(counts, ",subexpiry=0,") && !strings.Contains(counts, ",keys_with_volatile_items=0,") {
			return true, nil
		}
	}
	return false, nil
}

func lacksCommand(reply resp.Value) bool { return node.Refuses(reply, "unknown command") }

// findFieldTTLs sets v.fieldTTLs.
func (v *value) findFieldTTLs(ctx context.Context) error {
	if may, err := mayHaveFieldTTLs(ctx, v.conn); err != nil || !may {
		return err
	}
	question := []string{"HPEXPIRETIME", v.key, "FIELDS", "1", ""}
	replies, err := v.conn.Do(ctx, question)
	if err != nil || lacksCommand(replies[0]) {
		return err
	}
	v.fieldTTLs = true
	return node.Check(question, replies[0])
}

// fieldGone is the expiry of a field that has expired since it was read.
const fieldGone = -2

// expiries returns what HPEXPIRETIME or HPTTL says of each field in a piece.
func (v *value) expiries(ctx context.Context, verb string, piece []string) ([]resp.Value, error) {
	question := []string{verb, v.key, "FIELDS", strconv.Itoa(len(piece) / 2)}
	for field := range slices.Chunk(piece, 2) {
		question = append(question, field[0])
	}
	reply, err := node.Ask(ctx, v.conn, question...)
	switch {
	case err != nil:
		return nil, err
	case len(reply.Elems) == 0: // as Redis 7.4 answers for a key that is gone
		return slices.Repeat([]resp.Value{{Int: fieldGone}}, len(piece)/2), nil
	case len(reply.Elems) != len(piece)/2:
		return nil, errors.New("the answer to " + verb + " is malformed")
	}
	return reply.Elems, nil
}

// fieldWrites returns the commands that add a piece of a hash to its copy, with each field's expiry.
func (f *Fit) fieldWrites(ctx context.Context, v *value, to node.Conn, copyName string, piece []string) ([][]string, error) {
	expiries, err := v.expiries(ctx, "HPEXPIRETIME", piece)
	if err != nil {
		return nil, err
	}
	writes := [][]string{{"HSET", copyName}}
	for i, expiry := range expiries {
		if expiry.Int == fieldGone {
			continue
		}
		if writes[0] = append(writes[0], piece[2*i], piece[2*i+1]); expiry.Int == noExpiry {
			continue
		}
		deadline, err := f.deadline(ctx, v, to, expiry.Int)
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
		skew, err := f.skew(ctx, v.conn, to)
		return max(deadline+min(skew, latest-deadline), 1), err
	case f.DropFieldTTLs:
		return noExpiry, nil
	}
	reason := "a hash whose fields expire; upgrade it"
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
	return err == nil && (given <= taken || latestIn(payload) <= taken), err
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

// redisLatest is the latest deadline that Redis gives a field, in the year 4199.
const redisLatest = 1<<46 - 1

// latestDeadline tries the bounds that servers are known to have, on a key that is absent.
// If the server has the command and the user may not try it, the answer is presumed.
func latestDeadline(ctx context.Context, conn node.Conn, presumed int64) (int64, error) {
	bounds := []int64{math.MaxInt64, 1<<48 - 1, redisLatest}
	var commands [][]string
	for _, bound := range bounds {
		commands = append(commands, []string{"HPEXPIREAT", PartialPrefix + "absent", strconv.FormatInt(bound, 10), "FIELDS", "1", ""})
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
			replies, err := conn.Do(ctx, []string{"TIME"})
			if err != nil || len(replies[0].Elems) != 2 { // a server that will not say is taken to be right
				return 0, err
			}
			seconds, _ := strconv.ParseInt(string(replies[0].Elems[0].Str), 10, 64)
			micros, _ := strconv.ParseInt(string(replies[0].Elems[1].Str), 10, 64)
			times[i] = seconds*1000 + micros/1000
		}
		if before, taker, after := times[0], times[1], times[2]; taker < before-tolerance || taker > after+tolerance {
			return taker - before, nil // what error there is makes fields last longer
		}
		return 0, nil
	})
}

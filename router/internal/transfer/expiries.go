package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/router/internal/node"
)

// This file finds out when the fields of a hash expire.

// census is what a server's INFO says of hashes whose fields expire.
type census uint8

const (
	noneExpire census = iota
	uncounted         // as in the releases that cannot have any
	someMayExpire
)

func takeCensus(ctx context.Context, conn node.Conn) (census, error) {
	replies, err := conn.Do(ctx, []string{"INFO", "keyspace"}, []string{"INFO", "memory"})
	if err != nil || replies[0].IsError() {
		return someMayExpire, err
	}
	switch node.Info(replies[1].Str).Text("hashes_with_field_ttls") { // a storage node's
	case "":
	case "0":
		return noneExpire, nil
	default:
		return someMayExpire, nil
	}
	found := noneExpire
	for line := range strings.Lines(string(replies[0].Str)) {
		switch counts := strings.TrimSpace(line) + ","; {
		case !strings.HasPrefix(line, "db"), strings.Contains(counts, ",subexpiry=0,"), strings.Contains(counts, ",keys_with_volatile_items=0,"):
		case strings.Contains(counts, ",subexpiry="), strings.Contains(counts, ",keys_with_volatile_items="):
			return someMayExpire, nil
		default:
			found = uncounted
		}
	}
	return found, nil
}

func lacksCommand(reply resp.Value) bool { return node.Refuses(reply, "unknown command") }

// findFieldTTLs sets v.fieldTTLs. That HPEXPIRETIME is unknown does not show that
// no field expires, since it may have been renamed.
func (v *value) findFieldTTLs(ctx context.Context) error {
	hashes, err := takeCensus(ctx, v.conn)
	if err != nil || hashes == noneExpire {
		return err
	}
	question := []string{"HPEXPIRETIME", v.key, "FIELDS", "1", ""}
	switch replies, err := v.conn.Do(ctx, question); {
	case err != nil:
		return err
	case lacksCommand(replies[0]) && hashes == uncounted:
		return nil
	case lacksCommand(replies[0]), node.Refuses(replies[0], "NOPERM"):
		return v.dumpDeadlines(ctx)
	default:
		v.fieldTTLs = true
		return node.Check(question, replies[0])
	}
}

// dumpDeadlines reads them all from the hash's DUMP, for which its server pauses.
func (v *value) dumpDeadlines(ctx context.Context) error {
	reply, err := node.Ask(node.Patiently(ctx), v.conn, "DUMP", v.key)
	if err != nil || reply.Null {
		return err
	}
	var ttls []rdb.FieldTTL
	p, err := rdb.OpenPayload(reply.Str)
	if err == nil && p.Layout.Since() == 0 {
		err = fmt.Errorf("its format %v is unknown", p.Version)
	} else if err == nil && p.Layout.HasFieldTTLs() {
		_, ttls, err = rdb.SplitFieldTTLs(p)
	}
	if err != nil {
		return fmt.Errorf("HPEXPIRETIME is refused, and the DUMP of %.128q does not show when its fields expire: %w", v.key, err)
	}
	v.fieldTTLs, v.deadlines = len(ttls) > 0, make(map[string]int64, len(ttls))
	for _, ttl := range ttls {
		v.deadlines[string(ttl.Field)] = ttl.ExpireAt
	}
	return nil
}

// fieldGone is the expiry of a field that has expired since it was read.
const fieldGone = -2

// expiries returns the deadline of each field in a piece, or noExpiry or fieldGone.
func (v *value) expiries(ctx context.Context, piece []string) ([]int64, error) {
	expiries := slices.Repeat([]int64{noExpiry}, len(piece)/2)
	if v.deadlines != nil {
		for i := range expiries {
			if deadline, expires := v.deadlines[piece[2*i]]; expires {
				expiries[i] = deadline
			}
		}
		return expiries, nil
	}
	question := []string{"HPEXPIRETIME", v.key, "FIELDS", strconv.Itoa(len(expiries))}
	for field := range slices.Chunk(piece, 2) {
		question = append(question, field[0])
	}
	reply, err := node.Ask(ctx, v.conn, question...)
	switch {
	case err != nil:
		return nil, err
	case len(reply.Elems) == 0: // as Redis 7.4 answers for a key that is gone
		return slices.Repeat([]int64{fieldGone}, len(expiries)), nil
	case len(reply.Elems) != len(expiries):
		return nil, errors.New("the answer to HPEXPIRETIME is malformed")
	}
	for i := range expiries {
		expiries[i] = reply.Elems[i].Int
	}
	return expiries, nil
}

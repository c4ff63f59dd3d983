package transfer

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/net/resp"
	"warmfront/router/internal/node"
)

const (
	// BatchKeys is the most keys in one transaction. Redis takes quadratic time to WATCH them.
	BatchKeys = 200
	// batchBytes bounds the values in one transaction. A larger key goes in pieces.
	batchBytes = 2 << 20
	// worthInfo is the number of keys from which one INFO costs less than a PTTL for each.
	worthInfo = 16
	pageKeys  = 1000
)

// Scan gives visit each page of the clients' keys in a database.
func Scan(ctx context.Context, conn node.Conn, visit func(keys []string) error, options ...string) error {
	return walk(ctx, conn, []string{"SCAN"}, options, func(keys []string) error { return visit(slices.DeleteFunc(keys, IsHidden)) })
}

// ScanHidden gives visit each page of the hidden keys that start with a prefix.
func ScanHidden(ctx context.Context, conn node.Conn, prefix string, visit func(keys []string) error) error {
	return walk(ctx, conn, []string{"SCAN"}, []string{"MATCH", prefix + "*"}, visit)
}

// ScanSet gives visit each page of a set's members.
func ScanSet(ctx context.Context, conn node.Conn, set string, visit func(members []string) error) error {
	return walk(ctx, conn, []string{"SSCAN", set}, nil, visit)
}

func walk(ctx context.Context, conn node.Conn, words, options []string, visit func([]string) error) error {
	for cursor := "0"; ; {
		reply, err := node.Ask(ctx, conn, slices.Concat(words, []string{cursor, "COUNT", strconv.Itoa(pageKeys)}, options)...)
		var page []string
		if err == nil {
			cursor, page, err = readPage(reply)
		}
		if err == nil && len(page) > 0 {
			err = visit(page)
		}
		if err != nil || cursor == "0" {
			return err
		}
	}
}

func readPage(reply resp.Value) (cursor string, page []string, err error) {
	if len(reply.Elems) != 2 {
		return "", nil, errors.New("the answer to a scan is malformed")
	}
	return string(reply.Elems[0].Str), texts(reply.Elems[1]), nil
}

func texts(list resp.Value) []string {
	elements := make([]string, len(list.Elems))
	for i, element := range list.Elems {
		elements[i] = string(element.Str)
	}
	return elements
}

// Present returns those of the keys that a server has.
func Present(ctx context.Context, conn node.Conn, keys []string) (present []string, err error) {
	replies, err := node.Run(ctx, conn, each(keys, "EXISTS")...)
	for i := 0; err == nil && i < len(keys); i++ {
		if replies[i].Int > 0 {
			present = append(present, keys[i])
		}
	}
	return present, err
}

// Sizes returns about how many bytes each key takes, and 0 for one that is absent.
func Sizes(ctx context.Context, conn node.Conn, keys []string) ([]int64, error) {
	sizes := make([]int64, len(keys))
	replies, err := node.Run(ctx, conn, each(keys, "MEMORY", "USAGE")...)
	if _, refused := errors.AsType[*node.Refusal](err); refused {
		// A server that will not weigh keys can still say that it has none of them.
		if count, countErr := node.Ask(ctx, conn, command(keys, "EXISTS")...); countErr == nil && count.Int == 0 {
			return sizes, nil
		}
	}
	for i := 0; err == nil && i < len(keys); i++ {
		sizes[i] = replies[i].Int
	}
	return sizes, err
}

// batch is some keys, and about how many bytes they take.
type batch struct {
	keys  []string
	bytes int64
}

// weigh sorts the keys that a server has into batches, and those too large for one.
func weigh(ctx context.Context, conn node.Conn, keys []string) (batches []batch, large []string, err error) {
	sizes, err := Sizes(ctx, conn, keys)
	for i := 0; err == nil && i < len(keys); i++ {
		switch size, last := sizes[i], len(batches)-1; {
		case size == 0:
		case size > batchBytes:
			large = append(large, keys[i])
		case last < 0 || batches[last].bytes+size > batchBytes:
			batches = append(batches, batch{[]string{keys[i]}, size})
		default:
			batches[last] = batch{append(batches[last].keys, keys[i]), batches[last].bytes + size}
		}
	}
	return batches, large, err
}

// dumped is a key's value in the form that RESTORE takes.
type dumped struct {
	key     string
	payload []byte
	millis  int64 // to live; 0 is for ever
}

func (d *dumped) restoreAs(name string) []string {
	return []string{"RESTORE", name, strconv.FormatInt(d.millis, 10), string(d.payload)}
}

// dump reads those of the keys that a server has. db is the connection's database, or
// negative if that is not known.
func dump(ctx context.Context, conn node.Conn, db int, keys []string) (values []dumped, err error) {
	mayExpire := true
	if len(keys) >= worthInfo && db >= 0 {
		keyspace, err := node.Ask(ctx, conn, "INFO", "keyspace")
		if err != nil {
			return nil, err
		}
		mayExpire = !strings.Contains(node.Info(keyspace.Str).Text("db"+strconv.Itoa(db)), ",expires=0,")
	}
	commands := each(keys, "DUMP")
	if mayExpire {
		commands = append(commands, each(keys, "PTTL")...)
	}
	replies, err := node.Run(ctx, conn, commands...)
	for i := 0; err == nil && i < len(keys); i++ {
		pttl := int64(noExpiry)
		if mayExpire {
			pttl = replies[len(keys)+i].Int
		}
		if millis, exists := lifetime(pttl); exists && !replies[i].Null {
			values = append(values, dumped{keys[i], replies[i].Str, millis})
		}
	}
	return values, err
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

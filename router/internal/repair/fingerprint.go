package repair

import (
	"context"
	"crypto/sha256"

	"warmfront/router/internal/node"
	"warmfront/router/internal/transfer"
)

// dumpBytes bounds the values that are fetched at once.
const dumpBytes = 1 << 20

// fingerprint tells whether a key has changed, over a longer time than WATCH can: that
// takes quadratic time, and fails a whole batch when one key expires.
type fingerprint struct {
	size   int64             // 0 if the key is absent
	digest [sha256.Size]byte // of its DUMP, unless it is large
	// A hash with fieldTTLs changes by itself, so a sweep adds its fields.
	fieldTTLs bool
	fields    transfer.Content
}

// fieldBytes is about what each of a fingerprint's fields takes.
const fieldBytes = 64

// matches reports whether a key, whose fingerprint is now another, has at most lost fields that were due.
func (f fingerprint) matches(ctx context.Context, conn node.Conn, key string, now fingerprint) (bool, error) {
	if now.size == 0 || now.large() {
		return false, nil
	}
	if now.digest == f.digest || f.fields == nil {
		return now.digest == f.digest, nil
	}
	fields, err := transfer.ReadContent(ctx, conn, key)
	return err == nil && f.fields.Same(fields), err
}

func (f fingerprint) large() bool { return f.size > dumpBytes }

func fingerprints(ctx context.Context, conn node.Conn, keys []string) ([]fingerprint, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	sizes, err := transfer.Sizes(ctx, conn, keys)
	if err != nil {
		return nil, err
	}
	prints := make([]fingerprint, len(keys))
	var dumps [][]string
	var asked []int
	var bytes int64
	for i, key := range keys {
		if prints[i].size = sizes[i]; sizes[i] > 0 && !prints[i].large() {
			dumps, asked, bytes = append(dumps, []string{"DUMP", key}), append(asked, i), bytes+sizes[i]
		}
		if len(dumps) == 0 || bytes < dumpBytes && i < len(keys)-1 {
			continue
		}
		replies, err := node.Run(ctx, conn, dumps...)
		if err != nil {
			return nil, err
		}
		for n, reply := range replies {
			prints[asked[n]].digest, prints[asked[n]].fieldTTLs = sha256.Sum256(reply.Str), transfer.HasFieldTTLs(reply.Str)
		}
		dumps, asked, bytes = nil, nil, 0
	}
	return prints, nil
}

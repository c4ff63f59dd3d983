package control

import (
	"context"
	"errors"
	"fmt"

	"warmfront/router/internal/node"
	"warmfront/router/internal/transfer"
)

// sampleKeys is about how many keys of a database an estimate looks at.
const sampleKeys = 10000

var errEnough = errors.New("the sample is complete")

// survey is an estimate of what leaves one shard in a move.
type survey struct {
	leaving int64
	bytes   map[int]int64 // by destination
}

func (x *inspection) survey(ctx context.Context, shard int) error {
	x.surveys[shard].bytes = map[int]int64{}
	if !x.gives(shard) && !x.gets(shard) {
		return nil
	}
	for db := range x.healths[shard].KeysByDB {
		err := x.withConn(ctx, x.next.Shards[shard].Primary, db, func(conn node.Conn) error { return x.surveyDatabase(ctx, conn, shard, db) })
		if err != nil {
			return fmt.Errorf("shard %s: %w", x.name(shard), err)
		}
	}
	return nil
}

// surveyDatabase looks at all keys of a shard that gets some, for strays such as a script may
// leave: keys that are out of reach now, and that the move would bring to light.
func (x *inspection) surveyDatabase(ctx context.Context, conn node.Conn, shard, db int) error {
	var sampled, leaving int64
	bytes, gets := map[int]int64{}, x.gets(shard)
	err := transfer.Scan(ctx, conn, func(page []string) error {
		var keys []string
		var destinations []int
		for _, key := range page {
			switch from, to, moving := x.placer.Route(db, []byte(key)); {
			case moving && from == shard:
				keys, destinations = append(keys, key), append(destinations, to)
			case moving && to == shard:
				return fmt.Errorf("it has the key %.128q in database %d, which belongs on %s and would take the place of that shard's; "+
					"run `warmfront shard repair` first", key, db, x.name(from))
			}
		}
		if sampled >= sampleKeys {
			return nil
		}
		sizes, _ := transfer.Sizes(ctx, conn, keys) // the rehearsal reports a refusal, and the next page a lost connection
		for i, size := range sizes {
			bytes[destinations[i]] += size
		}
		if sampled, leaving = sampled+int64(len(page)), leaving+int64(len(keys)); sampled >= sampleKeys && !gets {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return err
	}
	scale := 1.0
	if sampled >= sampleKeys {
		scale = float64(x.healths[shard].KeysByDB[db]) / float64(sampled)
	}
	s := &x.surveys[shard]
	s.leaving += int64(float64(leaving) * scale)
	for to, size := range bytes {
		s.bytes[to] += int64(float64(size) * scale)
	}
	return nil
}

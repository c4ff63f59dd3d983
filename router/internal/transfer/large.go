package transfer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// PartialPrefix starts the name under which a large key is put together.
	PartialPrefix = "warmfront:partial-copy:"
	// partialLifetime, renewed with every piece, clears up after a mover that died.
	partialLifetime = time.Minute

	pieceBytes    = 256 << 10
	pieceElements = 1000
)

// isPartial reports whether a key is an unfinished copy, and so not a client's.
func isPartial(key string) bool { return strings.HasPrefix(key, PartialPrefix) }

// kind is how values of one type are copied in pieces.
type kind struct {
	length, read, write string // commands
	byCursor            bool   // read takes a cursor, not a range
}

func kindOf(typeName string) (k kind, known bool) {
	k, known = map[string]kind{
		"string": {"STRLEN", "GETRANGE", "APPEND", false},
		"list":   {"LLEN", "LRANGE", "RPUSH", false},
		"hash":   {"HLEN", "HSCAN", "HSET", true},
		"set":    {"SCARD", "SSCAN", "SADD", true},
		"zset":   {"ZCARD", "ZSCAN", "ZADD", true},
	}[typeName]
	return k, known
}

// MoveLarge moves one key in pieces, so that neither server stalls. A stream or a
// module's type goes whole, since no commands rebuild all of it.
func (r *Route) MoveLarge(ctx context.Context, key string) error {
	for {
		typeName, err := r.From.Type(ctx, key).Result()
		if err != nil || typeName == "none" {
			return err
		}
		if k, known := kindOf(typeName); known {
			err = r.watch(ctx, []string{key}, func(from, to *redis.Tx) error {
				c := &largeCopy{kind: k, route: r, from: from, to: to, key: key, partial: PartialPrefix + rand.Text()}
				return c.run(ctx)
			})
		} else if _, unreadable, wholeErr := r.moveWhole(ctx, []string{key}); len(unreadable) > 0 {
			err = fmt.Errorf("the destination cannot read the source's format of the %s %.128q; upgrade it", typeName, key)
		} else {
			err = wholeErr
		}
		if !errors.Is(err, redis.TxFailedErr) {
			return err
		}
	}
}

// largeCopy is one attempt at a large key.
type largeCopy struct {
	kind
	route        *Route
	from, to     *redis.Tx
	key, partial string
}

func (c *largeCopy) run(ctx context.Context) error {
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		c.to.Unlink(ctx, c.partial) // if this fails, it expires
	}()
	length, err := c.from.Do(ctx, c.length, c.key).Int64()
	if err != nil {
		return err
	}
	size, err := c.from.MemoryUsage(ctx, c.key).Result()
	if errors.Is(err, redis.Nil) {
		return redis.TxFailedErr
	} else if err != nil {
		return err
	}
	step := min(max(pieceBytes*length/max(size, 1), 1), pieceElements)
	if c.read == "GETRANGE" {
		step = pieceBytes
	}
	for position, more := uint64(0), true; more; {
		var piece []string
		if piece, position, err = c.readPiece(ctx, position, uint64(step)); err != nil {
			return err
		}
		if err := c.writePiece(ctx, piece); err != nil {
			return err
		}
		more = c.byCursor && position != 0 || !c.byCursor && position < uint64(length)
	}
	return c.commit(ctx, length)
}

// readPiece returns the arguments that write the next piece.
func (c *largeCopy) readPiece(ctx context.Context, position, step uint64) (piece []string, next uint64, err error) {
	switch {
	case c.byCursor:
		page := redis.NewScanCmd(ctx, nil, c.read, c.key, position, "COUNT", step)
		err = c.from.Process(ctx, page)
		piece, next = page.Val()
		for i := 0; c.write == "ZADD" && i+1 < len(piece); i += 2 {
			piece[i], piece[i+1] = piece[i+1], piece[i] // the score goes first
		}
		return piece, next, err
	case c.read == "GETRANGE":
		text, err := c.from.Do(ctx, c.read, c.key, position, position+step-1).Text()
		return []string{text}, position + step, err
	default:
		piece, err = c.from.Do(ctx, c.read, c.key, position, position+step-1).StringSlice()
		return piece, position + step, err
	}
}

func (c *largeCopy) writePiece(ctx context.Context, piece []string) error {
	if len(piece) == 0 {
		return nil
	}
	args := append(make([]any, 0, 2+len(piece)), c.write, c.partial)
	for _, element := range piece {
		args = append(args, element)
	}
	pipeline := c.to.Pipeline()
	pipeline.Do(ctx, args...)
	pipeline.PExpire(ctx, c.partial, partialLifetime)
	return run(ctx, pipeline)
}

// commit gives the copy its real name and expiry, if it is complete.
func (c *largeCopy) commit(ctx context.Context, length int64) error {
	pttl, err := c.from.Do(ctx, "PTTL", c.key).Int64()
	if err != nil {
		return err
	}
	millis, exists := lifetime(pttl)
	if !exists {
		return redis.TxFailedErr
	}
	check := c.to.Pipeline()
	check.Do(ctx, "WATCH", c.partial)
	copied := check.Do(ctx, c.length, c.partial)
	if err := run(ctx, check); err != nil {
		return err
	}
	if got, _ := copied.Int64(); got != length {
		return fmt.Errorf("the destination evicted part of %.128q while it was being copied; give it more memory", c.key)
	}
	done, err := c.route.Permit()
	if err != nil {
		return err
	}
	defer done()
	transaction := c.to.TxPipeline()
	if millis == 0 {
		transaction.Persist(ctx, c.partial)
	} else {
		transaction.Do(ctx, "PEXPIRE", c.partial, millis)
	}
	transaction.RenameNX(ctx, c.partial, c.key)
	if err := run(ctx, transaction); err != nil {
		return err
	}
	return c.route.dropOriginals(ctx, c.from, c.to, []string{c.key})
}

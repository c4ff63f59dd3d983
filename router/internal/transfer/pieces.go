package transfer

import (
	"context"
	"errors"
	"strconv"

	"warmfront/router/internal/node"
)

const (
	pieceBytes    = 256 << 10
	pieceElements = 1000
)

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

// value is a key that is read in pieces, so that its server does not stall.
type value struct {
	kind
	conn           node.Conn
	key, typeName  string
	elements, size int64
	// inPieces is false for a stream or a module's type, since no commands rebuild all of it.
	inPieces bool
	// fieldTTLs says that it is a hash whose fields may expire.
	fieldTTLs bool
	// deadlines has those of its fields, if its server cannot be asked for them piece by piece.
	deadlines map[string]int64
}

// inspect returns nil if the key is absent.
func inspect(ctx context.Context, conn node.Conn, key string) (*value, error) {
	replies, err := node.Run(ctx, conn, []string{"TYPE", key}, []string{"MEMORY", "USAGE", key})
	if err != nil || replies[1].Null {
		return nil, err
	}
	v := &value{conn: conn, key: key, typeName: string(replies[0].Str), size: replies[1].Int}
	if v.kind, v.inPieces = kindOf(v.typeName); v.inPieces {
		length, err := node.Ask(ctx, conn, v.length, key)
		if v.elements = length.Int; err == nil && v.typeName == "hash" {
			err = v.findFieldTTLs(ctx)
		}
		return v, err
	}
	return v, nil
}

// pieces gives visit the arguments that write each piece.
func (v *value) pieces(ctx context.Context, visit func(piece []string) error) error {
	step := min(max(pieceBytes*v.elements/max(v.size, 1), 1), pieceElements)
	if v.typeName == "string" {
		step = pieceBytes
	}
	for position, cursor, more := int64(0), "0", true; more; position += step {
		read := []string{v.read, v.key, strconv.FormatInt(position, 10), strconv.FormatInt(position+step-1, 10)}
		if v.byCursor {
			read = []string{v.read, v.key, cursor, "COUNT", strconv.FormatInt(step, 10)}
		}
		reply, err := node.Ask(ctx, v.conn, read...)
		if err != nil {
			return err
		}
		var piece []string
		switch more = position+step < v.elements; {
		case v.byCursor:
			cursor, piece, err = readPage(reply)
			more = cursor != "0"
		case v.typeName == "string":
			piece = []string{string(reply.Str)}
		default:
			piece = texts(reply)
		}
		for i := 0; v.typeName == "zset" && i+1 < len(piece); i += 2 {
			piece[i], piece[i+1] = piece[i+1], piece[i] // the score goes first
		}
		if err == nil && len(piece) > 0 {
			err = visit(piece)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// MoveLarge moves one key in pieces, so that neither server stalls. It returns a *Misfit if To cannot hold it.
func (t *Transfer) MoveLarge(ctx context.Context, key string) error {
	for {
		v, err := inspect(ctx, t.From, key)
		if err != nil || v == nil {
			return err
		}
		if v.inPieces {
			err = t.moveInPieces(ctx, v)
		} else {
			err = t.moveAtOnce(ctx, v)
		}
		if !errors.Is(err, errOvertaken) {
			return err
		}
	}
}

// moveAtOnce waits for as long as the servers take to encode and decode a value that has no pieces.
func (t *Transfer) moveAtOnce(ctx context.Context, v *value) error {
	for _, count := range t.Pausing {
		count.Add(1)
		defer count.Add(-1)
	}
	_, left, err := t.moveWhole(node.Patiently(ctx), batch{[]string{v.key}, v.size})
	if err == nil && len(left) > 0 {
		return left[0]
	}
	return err
}

func (t *Transfer) moveInPieces(ctx context.Context, v *value) error {
	keys := []string{v.key}
	evicted, done, err := t.expect(ctx, keys, v.size+transitFactor*min(v.size, pieceBytes))
	defer done()
	if err != nil {
		return err
	}
	return v.assemble(ctx, t.To, t.Fit, v.key, func(commands [][]string) error {
		rounds, end, err := t.Begin()
		if err != nil {
			return err
		}
		defer end()
		if err := t.listSending(ctx, rounds, keys); err != nil {
			return err
		}
		results, err := t.receive(ctx, rounds, keys, commands)
		if err == nil {
			err = checkNaming(commands, results)
		}
		if err == nil {
			err = t.stillThere(ctx, evicted, rounds, keys)
		}
		if err != nil {
			return err
		}
		return t.letGo(ctx, rounds, keys, keys)
	})
}

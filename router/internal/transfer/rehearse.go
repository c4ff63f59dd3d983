package transfer

import (
	"context"
	"crypto/rand"
	"errors"

	"warmfront/router/internal/node"
)

// ErrFormat means that a server cannot read another's DUMP until it is converted.
var ErrFormat = errors.New("it cannot read the other's DUMP format")

// Rehearse runs each command that a transfer needs, on hidden keys that it leaves neither
// server with. A *node.Refusal says what one of them will not do. A full From is no fault.
func Rehearse(ctx context.Context, from, to node.Conn) error {
	key, other := PartialPrefix+rand.Text(), PartialPrefix+rand.Text()
	var payload []byte
	for _, conn := range []node.Conn{to, from} { // a move may be turned around
		commands := [][]string{
			{"SADD", key, "x"}, {"PEXPIRE", key, "60000"}, {"DUMP", key}, {"PTTL", key}, {"TYPE", key}, {"EXISTS", key},
			{"MEMORY", "USAGE", key}, {"SCAN", "0", "COUNT", "1"}, {"SSCAN", key, "0"}, {"SISMEMBER", key, "x"}, {"SREM", key, "y"},
			{"SMOVE", key, other, "y"}, {"RENAME", key, other}, {"RENAMENX", other, key}, {"INFO", "memory"}, {"UNLINK", key, other},
		}
		replies, err := conn.Do(ctx, commands...)
		for i := 0; err == nil && i < len(replies); i++ {
			if !node.Refuses(replies[i], "no such key") && (conn == to || !node.Refuses(replies[i], "OOM ")) {
				err = node.Check(commands[i], replies[i])
			}
		}
		if err != nil {
			return err
		}
		if !replies[2].Null {
			payload = replies[2].Str
		}
	}
	if _, err := node.Run(ctx, to, []string{"UNWATCH"}, []string{"WATCH", key}); err != nil {
		return err
	}
	commands := trial(payload)
	results, err := transact(ctx, to, commands)
	if err != nil {
		return err
	}
	if refusesVersion(results[0]) {
		return ErrFormat
	}
	return node.Check(commands[0], results[0])
}

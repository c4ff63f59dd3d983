package transfer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/router/internal/node"
)

const (
	// partialLifetime, renewed with every piece, clears up after a mover that died.
	partialLifetime = time.Minute
	// namingAttempts is how often the naming of a copy may be aborted by its own fields' expiry.
	namingAttempts = 100
)

// assembly is a copy that is put together under a hidden name.
//
// Its length shows that nothing of it was evicted meanwhile. That of a hash whose fields
// expire shows nothing, so such a copy begins with a field of its own name, which goes last.
type assembly struct {
	*value
	to      node.Conn
	partial string
}

// assemble puts a copy together on another server, which has a WATCH on name, and calls finish
// with the commands that give it that name and its expiry. They are to run in one transaction,
// whose results are for checkNaming.
func (v *value) assemble(ctx context.Context, to node.Conn, fit *Fit, name string, finish func(commands [][]string) error) error {
	a := &assembly{value: v, to: to, partial: PartialPrefix + rand.Text()}
	defer func() { _, _ = to.Do(ctx, []string{"UNLINK", a.partial}) }() // if this fails, it expires
	if err := a.fill(ctx, fit); err != nil {
		return err
	}
	for range namingAttempts {
		commands, err := a.naming(ctx, name)
		if err != nil {
			return err
		}
		if err := finish(commands); !v.fieldTTLs || !errors.Is(err, errOvertaken) {
			return err
		}
		// To start over would never end while fields keep expiring.
		replies, err := node.Run(ctx, to, []string{"WATCH", name}, []string{"EXISTS", name})
		if err != nil {
			return err
		}
		if replies[1].Int > 0 {
			break
		}
	}
	return errOvertaken
}

func (a *assembly) fill(ctx context.Context, fit *Fit) error {
	add := func(writes ...[]string) error {
		_, err := node.Run(ctx, a.to, append(writes, []string{"PEXPIRE", a.partial, strconv.FormatInt(partialLifetime.Milliseconds(), 10)})...)
		return err
	}
	if !a.fieldTTLs {
		return a.pieces(ctx, func(piece []string) error { return add(command(piece, a.write, a.partial)) })
	}
	if err := add([]string{"HSET", a.partial, a.partial, ""}); err != nil {
		return err
	}
	return a.pieces(ctx, func(piece []string) error {
		writes, err := fit.fieldWrites(ctx, a.value, a.to, a.partial, piece)
		if err != nil {
			return err
		}
		return add(writes...)
	})
}

// naming sees that the original is still there and the copy is whole, and watches the copy.
func (a *assembly) naming(ctx context.Context, name string) (commands [][]string, err error) {
	original, err := node.Run(ctx, a.conn, []string{"PTTL", a.key}, []string{a.length, a.key})
	if err != nil {
		return nil, err
	}
	millis, exists := lifetime(original[0].Int)
	if !exists {
		return nil, errOvertaken
	}
	measure, want := []string{a.length, a.partial}, a.elements
	if a.fieldTTLs {
		measure, want = []string{"HEXISTS", a.partial, a.partial}, 1
		commands = append(commands, []string{"HDEL", a.partial, a.partial})
	}
	copied, err := node.Run(ctx, a.to, []string{"WATCH", a.partial}, measure)
	if err != nil {
		return nil, err
	}
	if copied[1].Int != want || original[1].Int > a.elements {
		return nil, fmt.Errorf("the key %.128q changed, or part of its copy was evicted, while it was being copied", a.key)
	}
	expiry := []string{"PERSIST", a.partial}
	if millis > 0 {
		expiry = []string{"PEXPIRE", a.partial, strconv.FormatInt(millis, 10)}
	}
	return append(commands, expiry, []string{"RENAMENX", a.partial, name}), nil
}

func checkNaming(commands [][]string, results []resp.Value) (err error) {
	for i := 0; err == nil && i < len(commands); i++ {
		if !node.Refuses(results[i], "no such key") { // it has expired, or all of its fields have
			err = node.Check(commands[i], results[i])
		}
	}
	return err
}

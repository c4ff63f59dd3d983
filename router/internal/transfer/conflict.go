package transfer

import (
	"context"
	"errors"
	"slices"

	"warmfront/internal/net/resp"
	"warmfront/router/internal/node"
)

// reconcile leaves none of the keys on both servers, unless another mover gets in its way.
func (t *Transfer) reconcile(ctx context.Context, keys []string) error {
	keys, err := Present(ctx, t.To, keys)
	if err == nil {
		keys, err = Present(ctx, t.From, keys)
	}
	for i := 0; err == nil && i < len(keys); i++ {
		if err = t.reconcileKey(ctx, keys[i]); errors.Is(err, errOvertaken) {
			err = nil
		}
	}
	return err
}

// reconcileKey deals with a key that both servers have. That proves nothing about which
// is right: a script, or a program that goes round the proxy, can write a key on the wrong
// side. So the original goes only if the lists show an unfinished transfer, or the two are
// equal. Otherwise both are kept, and the name goes to the one that clients have been served.
func (t *Transfer) reconcileKey(ctx context.Context, key string) error {
	rounds, end, err := t.Begin()
	if err != nil {
		return err
	}
	defer end()
	questions := [][]string{{"UNWATCH"}, {"WATCH", key}, {"EXISTS", key}}
	for _, round := range rounds {
		questions = append(questions, []string{"SISMEMBER", Received(round), key})
	}
	answers, err := node.Run(ctx, t.To, questions...)
	if err != nil || answers[2].Int == 0 {
		return err
	}
	received := slices.ContainsFunc(answers[3:], func(answer resp.Value) bool { return answer.Int > 0 })
	copied, err := t.isCopy(ctx, key, received)
	switch keys := []string{key}; {
	case err != nil:
		return err
	case copied:
		if _, err := t.receive(ctx, rounds, keys, nil); err != nil {
			return err
		}
		return t.letGo(ctx, rounds, keys, keys)
	default:
		return t.setAside(ctx, key, received || t.TakerWins)
	}
}

func (t *Transfer) isCopy(ctx context.Context, key string, received bool) (bool, error) {
	if received {
		if sending, err := node.Ask(ctx, t.From, "SISMEMBER", Sending, key); err != nil || sending.Int > 0 {
			return true, err
		}
	}
	return equal(ctx, t.From, t.To, Name{key, key})
}

// setAside gives one of two different values another name.
func (t *Transfer) setAside(ctx context.Context, key string, onGiver bool) error {
	// While From has the key no client can have changed it on To, so the difference is real.
	if left, err := node.Ask(ctx, t.From, "EXISTS", key); err != nil || left.Int == 0 {
		return err
	}
	name, err := t.ConflictName(key, onGiver)
	if err != nil {
		return err
	}
	rename, results := []string{"RENAMENX", key, name}, []resp.Value(nil)
	if onGiver {
		results, err = t.From.Do(ctx, rename)
	} else {
		results, err = transact(ctx, t.To, [][]string{rename})
	}
	if err != nil || node.Refuses(results[0], "no such key") {
		return err
	}
	if results[0].Int > 0 {
		t.Conflicted(key, name)
	}
	return node.Check(rename, results[0])
}

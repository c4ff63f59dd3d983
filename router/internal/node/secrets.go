package node

import (
	"context"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/net/resp"
)

// newClient returns a client whose errors never show its password.
func newClient(options *redis.Options) *redis.Client {
	client := redis.NewClient(options)
	client.AddHook(loginCensor{})
	return client
}

// loginCensor is a redis.Hook for servers that lack AUTH, and repeat its arguments when they say so.
type loginCensor struct{}

func (loginCensor) DialHook(next redis.DialHook) redis.DialHook { return next }

func (loginCensor) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error { return censor(next(ctx, cmd), cmd) }
}

func (loginCensor) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error { return censor(next(ctx, cmds), cmds...) }
}

// censor rewrites the error of commands that begin with a login.
func censor(err error, cmds ...redis.Cmder) error {
	if err == nil || len(cmds) == 0 || cmds[0].Name() != "auth" && cmds[0].Name() != "hello" {
		return err
	}
	if text := resp.WithoutEcho(err.Error()); text != err.Error() {
		err = censoredReply(text)
		cmds[0].SetErr(err)
	}
	return err
}

// censoredReply is a redis.Error.
type censoredReply string

func (r censoredReply) Error() string { return string(r) }

func (censoredReply) RedisError() {}

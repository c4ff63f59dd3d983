package node

import (
	"context"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/config"
)

// NewSentinelClient returns a client for a Sentinel, which the caller must close. It
// uses the TLS settings of shards, but its own login.
func NewSentinelClient(cfg *config.Store, addr string) *redis.Client {
	options := (&Clients{config: cfg}).options(clientKey{addr, adminDB})
	options.OnConnect = func(ctx context.Context, conn *redis.Conn) error { return setName(ctx, conn, namePrefix) }
	options.CredentialsProvider = func() (user, password string) { return cfg.Current().SentinelUser, cfg.Current().SentinelPassword }
	return newClient(options)
}

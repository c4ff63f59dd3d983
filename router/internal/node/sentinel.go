package node

import (
	"github.com/redis/go-redis/v9"

	"warmfront/internal/config"
)

// NewSentinelClient returns a client for a Sentinel, which the caller must close. It
// uses the TLS settings of shards, but its own password.
func NewSentinelClient(cfg *config.Store, addr string) *redis.Client {
	options := (&Clients{config: cfg}).options(clientKey{addr, adminDB})
	options.ClientName = namePrefix
	options.CredentialsProvider = func() (user, password string) { return "", cfg.Current().SentinelPassword }
	return redis.NewClient(options)
}

package node

import "warmfront/internal/config"

// Introduce says which shard some nodes are meant for, so that they get its login before
// the topology has them. It must come before the first call to any of them.
func (c *Clients) Introduce(shard string, addrs ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, addr := range addrs {
		c.introduced[addr] = shard
	}
}

// Login returns that for a node. The topology's word on its shard beats an introduction,
// so a mistaken change does not disturb a node in use.
func (c *Clients) Login(addr string) config.Login {
	shard := c.ShardAt(addr)
	if shard == "" {
		c.mu.Lock()
		shard = c.introduced[addr]
		c.mu.Unlock()
	}
	return c.config.Current().ShardLogin(shard, addr)
}

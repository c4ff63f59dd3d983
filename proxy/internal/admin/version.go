package admin

import (
	"warmfront/internal/command/dialect"
	"warmfront/router"
)

// version is the Redis version that a client can rely on, whichever node serves it: the
// lowest of those that have answered, replicas included. A storage node counts for no more than
// the proxy's own command-level, which is also the answer until a node has been reached.
func (a *Admin) version() dialect.Version {
	own, table := a.Config.Current().CommandLevel.Version(), a.Routes.Table()
	lowest, found := own, false
	consider := func(node *router.Shard) {
		release, known := node.Endpoint().Release()
		if release.Storage && own.Number() < release.Version.Number() {
			release.Version = own
		}
		if known && (!found || release.Version.Number() < lowest.Number()) {
			lowest, found = release.Version, true
		}
	}
	for _, shard := range table.Shards() {
		consider(shard)
		for _, replica := range table.Replicas(shard) {
			consider(replica)
		}
	}
	return lowest
}

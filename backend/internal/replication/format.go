package replication

import (
	"fmt"

	"warmfront/internal/config"
	"warmfront/internal/format/rdb"
)

// reader returns the newest format that a replica is taken to read. Valkey and storage
// nodes announce theirs. No Redis does, so that it is too old can only be configured.
func (c *Candidate) reader(settings *config.Settings) rdb.Version {
	switch {
	case c.Reads != 0:
		return c.Reads
	case c.SnapshotOnly, c.Legacy, settings.RDBFormat == config.ForRedis62: // the first two are after a file
		return settings.RDBFormat.Reader()
	}
	return rdb.Version74
}

// formatRefusal is the error reply for a replica that is known to be too old for the data, or nil.
func (n *Node) formatRefusal(c *Candidate) error {
	reader := c.reader(n.Config.Current())
	if c.SnapshotOnly || reader.HoldsFieldTTLs() || !n.Engine.HasExpiringFields() {
		return nil
	}
	return fmt.Errorf("ERR hash fields have TTLs here, which a replica of RDB version %v cannot hold", reader)
}

// versionFor returns the version of a snapshot that is begun now for a replica.
func (n *Node) versionFor(r *replica) rdb.Version {
	return r.reader(n.Config.Current()).Oldest(n.Engine.HasExpiringFields())
}

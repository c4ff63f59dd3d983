package localcache

// This file keeps one client's commands on a key in order, although some are
// answered here and others by the shard:
//
//   - A read behind the client's unanswered command on the key is forwarded too,
//     on the same link.
//   - A command behind the client's waiting reads of the key first sends those to
//     the shard, on the same link.

const (
	forwardedSlots = 1 << 10
	// maxDetours is how many reads in a row may follow the client's own commands to
	// the shard. A pipeline that never runs empty would otherwise do so for ever.
	maxDetours = 256
	// maxKeptHashes bounds what a Ticket keeps for reuse.
	maxKeptHashes = 64
)

// Client is what the cache knows of one connection. The zero value is ready.
type Client struct {
	keys    uint64 // a bit for the hash of each key forwarded since tickets was 0
	tickets int32  // open tickets
	blind   int32  // those among them whose keys are unknown
	parked  int32  // waiting reads
	detours int32

	prefetched int32 // reads ahead whose copies have been prefetched
}

func keyBit(hash Hash) uint64 { return 1 << (hash >> 16 % 64) }

// behindOwnCommand reports whether the client may have an unanswered command on a key.
func (c *Cache) behindOwnCommand(client *Client, hash Hash) bool {
	return client.blind > 0 || client.keys&keyBit(hash) != 0 && c.forwarded[hash%forwardedSlots] > 0
}

// ShouldDrain advises to let the client's commands finish before its next read:
// they alone keep its reads from being local.
func (client *Client) ShouldDrain() bool { return client.detours > maxDetours }

// Ticket follows one command to the shards and back. Every forwarded command that
// reads or writes keys needs one: Open it, Add its keys, send the command, and
// Close it before the client is given the reply. It may then be used again.
type Ticket struct {
	client *Client
	hashes []Hash
	write  bool
	silent bool // the shard may not announce the write
	blind  bool
	shard  Shard // where a blind ticket's keys are; nil for anywhere
}

// Open starts a ticket, and reports whether its keys need to be added.
func (c *Cache) Open(t *Ticket, client *Client, write bool) bool {
	t.client, t.write = client, write
	client.tickets++
	if c.tier.settings.Load().budget == 0 {
		c.AddUnknown(t, nil) // the tier may be on when the reply comes
	}
	return !t.blind || t.silent // a barrier does not make up for an unannounced write
}

// Add names a key that the command reads or writes.
func (c *Cache) Add(t *Ticket, hash Hash) {
	client := t.client
	if client.parked > 0 {
		for e := range c.entries.withHash(hash) {
			c.forwardWaiting(e, client)
		}
	}
	t.hashes = append(t.hashes, hash)
	client.keys |= keyBit(hash)
	c.forwarded[hash%forwardedSlots]++
}

// AddUnknown says that the command may read or write any key of a shard, as a
// script may, or of any shard if that is nil.
func (c *Cache) AddUnknown(t *Ticket, shard Shard) {
	if t.blind {
		if t.shard != shard {
			t.shard = nil
		}
		return
	}
	t.blind, t.shard = true, shard
	t.client.blind++
	for _, f := range c.feeds {
		for i := 0; t.client.parked > 0 && f != nil && i < len(f.waiting); i++ {
			c.forwardWaiting(f.waiting[i], t.client)
		}
	}
}

// Unannounced says that the shard may change the ticket's keys without an
// invalidation, so that Close must void their copies on every loop. Call it before
// Open, or add the keys whatever Open reports.
func (t *Ticket) Unannounced() { t.silent = true }

// Close ends a ticket, whether the command succeeded, failed or was lost.
func (c *Cache) Close(t *Ticket) {
	client := t.client
	for _, hash := range t.hashes {
		c.forwarded[hash%forwardedSlots]--
		if t.silent {
			raise(&c.tier.voidKeys[hash%voidStamps], c.host.Time())
		}
		if t.write {
			c.tier.Changed(hash, c.host.Time())
			continue
		}
		for e := range c.entries.withHash(hash) {
			e.seenAt = c.host.Time()
		}
	}
	if t.blind {
		client.blind--
		if c.tier.settings.Load().budget > 0 {
			c.tier.ChangedShard(t.shard, c.host.Time())
		}
		t.blind, t.shard = false, nil
	}
	if client.tickets--; client.tickets == 0 {
		client.keys, client.detours = 0, 0
	}
	if t.client, t.hashes, t.silent = nil, t.hashes[:0], false; cap(t.hashes) > maxKeptHashes {
		t.hashes = nil
	}
}

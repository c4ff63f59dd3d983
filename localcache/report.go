package localcache

// Local is the Status of a key whose reads are answered from a copy.
const Local = "local"

// KeyReport is one of a loop's busiest keys.
type KeyReport struct {
	DB            int
	Key           string
	Reads, Writes float64 // commands a second
	// Status is Local, or why the key is not.
	Status string
}

// Sample counts one use of a key towards Report, whether or not the tier is on.
func (c *Cache) Sample(db int, key []byte, write bool) {
	if c.top.Due() {
		c.sample(db, key, write)
	}
}

func (c *Cache) sample(db int, key []byte, write bool) {
	c.top.Add(uint64(c.tier.Hash(key)), db, key, write)
}

// Report returns the busiest keys of the last seconds, in no order.
func (c *Cache) Report() []KeyReport {
	var report []KeyReport
	for _, k := range c.top.Keys() {
		report = append(report, KeyReport{k.DB, k.Name, k.Reads, k.Writes, c.status(k.DB, []byte(k.Name), k.Reads)})
	}
	return report
}

func (c *Cache) status(db int, key []byte, reads float64) string {
	if !c.enabled() {
		return "the hot tier is off"
	}
	e, now := c.entries.find(c.tier.Hash(key), db, key), c.host.Time()
	switch {
	case c.settings.rulesFor(key).never:
		return "hot-rule says never"
	case e == nil && reads == 0:
		return "it is only written"
	case e == nil && c.host.Source(db, key) == nil:
		return "it is moving to another shard"
	case e == nil:
		return "too few reads that a copy can answer"
	}
	if reason := c.whyNoFill(e, now); reason != "" && !c.usable(e, now) {
		return reason
	}
	if e.uncertain {
		return "the shard's version may answer these reads differently"
	}
	return Local // or it will be at its next read
}

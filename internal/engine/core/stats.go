package core

// Stats are the engine's counters for INFO.
type Stats struct {
	Hits, Misses     int64
	Expired, Evicted int64
	ExpiredFields    int64
	Blocked          int // clients blocked now
}

// Stats returns the counters.
func (e *Engine) Stats() Stats { return e.stats }

// ResetStats zeroes the counters that accumulate.
func (e *Engine) ResetStats() { e.stats = Stats{Blocked: e.stats.Blocked} }

// DBStats describes one database.
type DBStats struct {
	Keys, Expiring int
	Perishable     int   // hashes that have a field with a deadline
	AverageTTL     int64 // milliseconds, estimated
	Overhead       int64 // bytes in its indexes, part of UsedMemory
	Slack          int64 // free bytes in its pages, not part of UsedMemory
}

// DBStats describes the database with that number.
func (e *Engine) DBStats(db int) DBStats {
	table := e.dbs[db].table
	if table == nil {
		return DBStats{}
	}
	return DBStats{table.Len(), table.Timed(), table.Perishables(), table.AverageTTL(e.now), table.Overhead(), table.Slack()}
}

// UsedMemory returns the bytes that keys, values and indexes use. It is what
// Options.MaxMemory limits.
func (e *Engine) UsedMemory() int64 {
	var used int64
	for i := range e.dbs {
		if table := e.dbs[i].table; table != nil {
			used += table.Bytes()
		}
	}
	return used
}

package aof

// Synced returns the position up to which commands would survive a power failure. It is
// negative while nothing is sure to, as before the first sync or while the log needs a rewrite.
func (l *Log) Synced() Position {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.active == nil || l.active.unlisted {
		return -1
	}
	return l.synced
}

package link

// maxMemos bounds what one connection remembers. Forgetting only repeats work.
const maxMemos = 4096

// Recall returns what Remember stored under key for the present connection, or 0.
func (l *Link) Recall(key string) uint64 { return l.memos[key] }

// Remember stores a value until the connection, present or about to be made, ends.
// A caller notes in it what it has told the shard, which a restart would undo.
func (l *Link) Remember(key string, value uint64) {
	if l.memos == nil || len(l.memos) >= maxMemos {
		l.memos = make(map[string]uint64)
	}
	l.memos[key] = value
}

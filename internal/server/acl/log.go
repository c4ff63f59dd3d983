package acl

import (
	"slices"
	"strings"
	"sync"
	"time"

	"warmfront/internal/net/resp"
)

// Context is where a denied command came from.
type Context string

// The contexts, as ACL LOG shows them.
const (
	TopLevel Context = "toplevel"
	InMulti  Context = "multi"
	InScript Context = "lua"
)

const (
	// A denial that repeats one of the newest groupingDepth entries within
	// groupingPeriod is counted in that entry.
	groupingDepth  = 10
	groupingPeriod = time.Minute
	// longestLogged bounds what a client that is not even logged in can make the log keep.
	longestLogged = 1024
)

// event is what makes two denials the same.
type event struct {
	Denial
	context  Context
	username string
}

type logEntry struct {
	event
	id, count     int64
	created, last time.Time
	clientInfo    string
}

// denialLog is the content of ACL LOG, oldest first.
type denialLog struct {
	mu      sync.Mutex
	entries []logEntry
	nextID  int64
}

func shortened(text string) string { return strings.Clone(text[:min(len(text), longestLogged)]) }

// Record adds a denial to ACL LOG. clientInfo is the client's line in CLIENT LIST.
// A failed login is Denial{Reason: DeniedAuth, Object: "AUTH"}.
func (r *Registry) Record(d *Denial, where Context, username, clientInfo string) {
	entry := logEntry{
		event: event{Denial{Reason: d.Reason, Object: shortened(d.Object)}, where, shortened(username)},
		count: 1, last: time.Now(), clientInfo: shortened(clientInfo),
	}
	log := &r.log
	log.mu.Lock()
	defer log.mu.Unlock()
	entry.id, entry.created = log.nextID, entry.last
	for i := len(log.entries) - 1; i >= max(0, len(log.entries)-groupingDepth); i-- {
		if earlier := log.entries[i]; earlier.event == entry.event && entry.last.Sub(earlier.last) < groupingPeriod {
			entry.id, entry.created, entry.count = earlier.id, earlier.created, earlier.count+1
			log.entries = slices.Delete(log.entries, i, i+1)
			break
		}
	}
	log.entries, log.nextID = append(log.entries, entry), max(log.nextID, entry.id+1)
	log.entries = log.entries[max(0, len(log.entries)-r.store.Current().ACLLogMaxLen):]
}

// ResetLog empties ACL LOG.
func (r *Registry) ResetLog() {
	r.log.mu.Lock()
	defer r.log.mu.Unlock()
	r.log.entries = nil
}

// WriteLog writes the reply to ACL LOG: up to count entries, newest first.
func (r *Registry) WriteLog(w *resp.Writer, count int) {
	r.log.mu.Lock()
	defer r.log.mu.Unlock()
	count = min(max(count, 0), len(r.log.entries))
	w.Array(count)
	for _, entry := range slices.Backward(r.log.entries[len(r.log.entries)-count:]) {
		fields := w.Defer()
		w.BulkString("count")
		w.Int(entry.count)
		for _, text := range []string{
			"reason", entry.Reason.String(), "context", string(entry.context), "object", entry.Object, "username", entry.username,
		} {
			w.BulkString(text)
		}
		w.BulkString("age-seconds")
		w.Double(float64(time.Since(entry.last).Milliseconds()) / 1000)
		w.BulkString("client-info")
		w.BulkString(entry.clientInfo)
		if !r.isNewer() {
			w.SetMap(fields, 7)
			continue
		}
		w.BulkString("entry-id")
		w.Int(entry.id)
		w.BulkString("timestamp-created")
		w.Int(entry.created.UnixMilli())
		w.BulkString("timestamp-last-updated")
		w.Int(entry.last.UnixMilli())
		w.SetMap(fields, 10)
	}
}

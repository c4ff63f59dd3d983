package scripts

import (
	"crypto/sha1"
	"encoding/hex"
	"sync"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
)

// maxBytes bounds a registry. A script that is forgotten gets NOSCRIPT on the
// shards that lack it, which clients answer by sending it again.
const maxBytes = 32 << 20

// overhead is about what a script costs besides its text.
const overhead = 160

// Script is a remembered script. It never changes.
type Script struct {
	SHA string
	// Serial differs each time the same text is remembered anew, as after a flush.
	Serial uint64
	// Load is the SCRIPT LOAD command for it.
	Load []byte
}

// Registry remembers the scripts that clients have sent through a proxy, so that a shard can be
// given one that only another has seen. It copies them. The zero value is empty.
type Registry struct {
	mu      sync.RWMutex
	scripts map[string]*Script
	bytes   int
	serial  uint64
}

// Add remembers a script.
func (r *Registry) Add(body []byte) {
	sum := sha1.Sum(body)
	var sha [2 * sha1.Size]byte
	hex.Encode(sha[:], sum[:])
	if r.Find(sha[:]) != nil || len(body) > maxBytes/2 {
		return
	}
	script := &Script{SHA: string(sha[:]), Load: resp.AppendCommand(nil, []byte("SCRIPT"), []byte("LOAD"), body)}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.scripts == nil {
		r.scripts = make(map[string]*Script)
	}
	r.remove(script.SHA)
	for other := range r.scripts { // in random order
		if r.bytes+len(script.Load)+overhead <= maxBytes {
			break
		}
		r.remove(other)
	}
	r.serial++
	script.Serial, r.scripts[script.SHA] = r.serial, script
	r.bytes += len(script.Load) + overhead
}

func (r *Registry) remove(sha string) {
	if script := r.scripts[sha]; script != nil {
		r.bytes -= len(script.Load) + overhead
		delete(r.scripts, sha)
	}
}

// Find returns the script with that digest, in any letter case, or nil.
func (r *Registry) Find(sha []byte) *Script {
	var lower [2 * sha1.Size]byte
	if len(sha) != len(lower) {
		return nil
	}
	for i, digit := range sha {
		if lower[i] = digit; 'A' <= digit && digit <= 'F' {
			lower[i] += 'a' - 'A'
		}
	}
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.scripts[string(lower[:])]
}

// Flush forgets every script.
func (r *Registry) Flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.scripts, r.bytes = nil, 0
}

// Load is a deliver.ScriptLoader. It learns the text of
// an EVAL, and loads that of an EVALSHA the first time that a connection needs it.
// Loading first, rather than retrying on NOSCRIPT, keeps a pipeline in order.
func (r *Registry) Load(l deliver.Connection, spec *command.Spec, args [][]byte) {
	switch spec.ID {
	case command.Eval, command.EvalRO:
		r.Add(args[1])
	case command.EvalSHA, command.EvalSHARO:
		if script := r.Find(args[1]); script != nil && l.Recall(script.SHA) != script.Serial {
			l.Remember(script.SHA, script.Serial)
			l.Send(script.Load, link.Discard)
		}
	default:
	}
}

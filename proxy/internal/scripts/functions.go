package scripts

import (
	"bytes"
	"maps"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/scripts/libraries"
	"warmfront/router"
)

// functionsMemo is noted of a shard that has every library.
const functionsMemo = "functions"

var (
	listFunctions = resp.AppendStrings(nil, "FUNCTION", "LIST", "WITHCODE")
	pingCommand   = resp.AppendStrings(nil, "PING")
)

// needsLibraries reports whether a command's outcome depends on the libraries that
// a shard has. FUNCTION LOAD is one: a shard that lacked a library would accept new
// code for it while the others refuse.
func needsLibraries(spec *command.Spec) bool {
	switch spec.ID {
	case command.FCall, command.FCallRO, command.FunctionLoad, command.FunctionRestore, command.FunctionList, command.FunctionDump:
		return true
	default:
		return false
	}
}

// functionsReady reports whether some shards are known to have every library. If a
// connection is new, its shard may be too: the client is then held while each shard
// is given the libraries that only others have.
func (c *Client) functionsReady(needed ...*router.Shard) bool {
	shards := c.shards.Table().Shards()
	unchecked := func(shard *router.Shard) bool { return !c.shards.Knows(shard, functionsMemo) }
	if c.checked || len(shards) == 1 || !slices.ContainsFunc(needed, unchecked) {
		return true
	}
	c.conn.Hold()
	deliver.Collect(deliver.ToEach(shards, listFunctions), c.shards.Send, func(lists [][]byte) {
		deliver.Collect(libraryRepairs(shards, lists), c.shards.Send, func(replies [][]byte) {
			if !slices.ContainsFunc(slices.Concat(lists, replies), isTransient) {
				for _, shard := range shards {
					c.shards.Note(shard, functionsMemo)
				}
			}
			c.checked = true
			c.conn.Release()
		})
	})
	return false
}

// isTransient reports whether a reply is an error that a later attempt may not get.
func isTransient(frame []byte) bool {
	return link.Failed(frame) || resp.IsError(frame) && !bytes.HasPrefix(frame, []byte("-ERR "))
}

// libraryRepairs takes each shard's reply to FUNCTION LIST, and returns the commands
// that load what it lacks. A PING follows, which fails if the connection has ended.
func libraryRepairs(shards []*router.Shard, lists [][]byte) (steps []deliver.Step) {
	held, all := make([]map[string][]byte, len(lists)), map[string][]byte{}
	for i, frame := range lists {
		held[i] = libraryCode(frame)
		maps.Copy(all, held[i])
	}
	for i, shard := range shards {
		if resp.IsError(lists[i]) {
			continue
		}
		for _, name := range slices.Sorted(maps.Keys(all)) {
			if held[i][name] == nil {
				steps = append(steps, deliver.To(shard, resp.AppendCommand(nil, []byte("FUNCTION"), []byte("LOAD"), all[name])))
			}
		}
		steps = append(steps, deliver.To(shard, pingCommand))
	}
	return steps
}

// libraryCode returns the code of each client's library in a reply to FUNCTION LIST, by name.
func libraryCode(frame []byte) map[string][]byte {
	clients, _ := libraries.Listed(frame)
	code := map[string][]byte{}
	for _, library := range clients {
		code[library.Name] = library.Code
	}
	return code
}

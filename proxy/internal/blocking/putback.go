package blocking

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
)

// putBack returns what a shard popped for a client that has gone, to the end that
// it came from. The moving pops lose nothing, and XREADGROUP leaves its entries pending.
func (c *Client) putBack(spec *command.Spec, args [][]byte, frame []byte) {
	reply, _ := resp.Decode(frame)
	if len(reply.Elems) < 2 {
		return
	}
	key, popped := reply.Elems[0].Str, reply.Elems[1:]
	if spec.ID == command.BLMPop || spec.ID == command.BZMPop {
		popped = reply.Elems[1].Elems
	}
	verb := "LPUSH"
	switch spec.ID {
	case command.BLPop:
	case command.BRPop:
		verb = "RPUSH"
	case command.BLMPop:
		if keys := c.loop.placer.Keys(spec, args); command.IsWord(args[keys[len(keys)-1].Index+1], "right") {
			verb = "RPUSH"
		}
	case command.BZPopMin, command.BZPopMax, command.BZMPop:
		verb = "ZADD"
	default:
		return
	}
	// Backwards, the elements regain their order, and scores come before their members.
	restore := [][]byte{[]byte(verb), key}
	if verb == "ZADD" {
		restore = append(restore, []byte("NX"))
	}
	for _, element := range slices.Backward(popped) {
		if len(element.Elems) == 2 {
			restore = append(restore, element.Elems[1].Str, element.Elems[0].Str)
		} else {
			restore = append(restore, element.Str)
		}
	}
	c.shards.Send(c.shards.Locate(key), resp.AppendCommand(nil, restore...), link.Discard)
}

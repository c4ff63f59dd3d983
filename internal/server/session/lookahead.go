package session

import "warmfront/internal/net/resp"

// Upcoming appends to into, up to its capacity, the first argument of each
// complete request that follows the current one in this batch. That is nearly
// always a key, so an executor can start fetching it from memory. The slices are
// borrowed like the current command.
func (c *Client) Upcoming(into [][]byte) [][]byte {
	var parser resp.Parser
	cmd := c.worker.takeCommand()
	for rest := c.unparsed; len(into) < cap(into) && len(rest) > 0 && rest[0] == resp.KindArray; {
		n, _ := parser.Parse(rest, &resp.Limits{}, cmd) // an error is reported when its turn comes
		if n == 0 || len(cmd.Args) == 0 {
			break
		}
		into, rest = append(into, cmd.Args[min(1, len(cmd.Args)-1)]), rest[n:]
	}
	c.worker.returnCommand(cmd)
	return into
}

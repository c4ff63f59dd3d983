package proxy

import (
	"warmfront/internal/resp"
	"warmfront/router"
)

// takeTable makes the loop route by a new table.
func (l *loop) takeTable(next *router.Table, taken func()) {
	l.cache.Reset()
	l.pool.Use(next)
	taken()
}

// runShard serves WARMFRONT SHARD.
func (c *client) runShard(cmd *resp.Command) {
	var words []string
	for _, arg := range cmd.Args[2:] {
		words = append(words, string(arg))
	}
	answer := c.AnswerLater()
	c.loop.server.router.Command(words, func(result []byte, err error) {
		answer(func(out *resp.Writer) {
			if err != nil {
				out.Error("ERR " + err.Error())
			} else {
				out.Bulk(result)
			}
		})
	})
}

package backend

import (
	"errors"

	"warmfront/backend/internal/persist"
	"warmfront/internal/net/resp"
)

// save keeps only its own client waiting.
func (c *client) save([][]byte) {
	answer := c.conn.AnswerLater()
	c.server.durable.keeper.Save(func(err error) {
		if err != nil && !errors.Is(err, persist.ErrSaving) {
			err = errors.New("cannot save the snapshot: " + err.Error())
		}
		answer(func(w *resp.Writer) { w.Outcome(err) })
	})
}

func (c *client) backgroundSave(args [][]byte) {
	schedule := len(args) == 2 && lowered(args[1]) == "schedule"
	if len(args) > 1 && !schedule {
		c.conn.Out().Error(errSyntax)
		return
	}
	started, err := c.server.durable.keeper.BackgroundSave(schedule, c.inExec)
	c.answerStart("Background saving", started, err)
}

func (c *client) backgroundRewrite([][]byte) {
	started, err := c.server.durable.keeper.BackgroundRewrite(c.inExec)
	c.answerStart("Background append only file rewriting", started, err)
}

func (c *client) answerStart(what string, started bool, err error) {
	switch {
	case err != nil:
		c.conn.Out().Outcome(err)
	case started:
		c.conn.Out().Simple(what + " started")
	default:
		c.conn.Out().Simple(what + " scheduled")
	}
}

func (s *Server) lastSave(w *resp.Writer) { w.Int(s.durable.keeper.LastSave().Unix()) }

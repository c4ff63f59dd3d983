package backend

import (
	"errors"
	"strings"

	"warmfront/backend/internal/persist"
	"warmfront/internal/command"
	"warmfront/internal/resp"
)

func (s *Server) registerSnapshotCommands() {
	s.handlers[command.Save] = (*client).save
	s.handlers[command.BgSave] = (*client).backgroundSave
	s.handlers[command.LastSave] = (*client).lastSave
	s.handlers[command.BgRewriteAOF] = (*client).backgroundRewrite
}

// save keeps only its own client waiting.
func (c *client) save([][]byte) {
	answer := c.conn.AnswerLater()
	c.server.durable.keeper.Save(func(err error) {
		if err != nil && !errors.Is(err, persist.ErrSaving) {
			err = errors.New("cannot save the snapshot: " + err.Error())
		}
		answer(func(w *resp.Writer) { writeOutcome(w, err) })
	})
}

func writeOutcome(w *resp.Writer, err error) {
	if err != nil {
		w.Error("ERR " + err.Error())
	} else {
		w.OK()
	}
}

func (c *client) backgroundSave(args [][]byte) {
	schedule := len(args) == 2 && strings.EqualFold(string(args[1]), "schedule")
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
		writeOutcome(c.conn.Out(), err)
	case started:
		c.conn.Out().Simple(what + " started")
	default:
		c.conn.Out().Simple(what + " scheduled")
	}
}

func (c *client) lastSave([][]byte) { c.conn.Out().Int(c.server.durable.keeper.LastSave().Unix()) }

// debugReload serves DEBUG RELOAD [NOSAVE] and DEBUG LOADAOF.
func (c *client) debugReload(args [][]byte) {
	s := c.server
	fromLog := strings.EqualFold(string(args[1]), "loadaof")
	noSave := len(args) == 3 && strings.EqualFold(string(args[2]), "nosave")
	switch {
	case len(args) > 2 && !noSave:
		c.conn.Out().Error("ERR DEBUG RELOAD only supports the NOSAVE option.")
		return
	case c.inExec || s.durable.keeper.Loading() || s.isReplica() || (noSave && s.durable.node.Recording()):
		c.conn.Out().Error("ERR cannot reload inside a transaction, while loading, on a replica, or with NOSAVE once there are replicas")
		return
	}
	answer := c.conn.AnswerLater()
	s.pauseWrites(true)
	go func() {
		err := s.durable.keeper.Reload(fromLog, !noSave)
		s.lock.do(func() { s.pauseWrites(false) })
		answer(func(w *resp.Writer) { writeOutcome(w, err) })
	}()
}

package proxy

import (
	"fmt"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/learn"
)

// This file joins package learn to the sessions.

// startLearner begins to learn the shards' commands. It waits for them only if the users' rules name some.
func (s *Server) startLearner() error {
	l, users := s.loops[0], s.sessions.Users()
	s.learner = learn.New(l.worker.Loop(), l.pool, s.sessions.Catalog(), s.log)
	s.sessions.Hooks.Learner = (*learning)(s)
	learnt := make(chan struct{})
	s.learner.Refresh(func() { close(learnt) })
	if len(users.UnknownRules()) > 0 {
		<-learnt
	}
	for _, unknown := range users.UnknownRules() {
		switch {
		case s.learner.Answered():
			return fmt.Errorf("%s: Unknown command or category name in ACL", unknown)
		case strings.HasPrefix(unknown.Rule, "-"): // if it is misspelt, it forbids nothing
			return fmt.Errorf("%s: Warmfront has no such command or category, and no shard can be asked", unknown)
		}
		s.log.Warn("an ACL rule names no command or category of Warmfront's, and no shard can be asked", "user", unknown.User, "rule", unknown.Rule)
	}
	return nil
}

// learning is a Server as a session.Learner.
type learning Server

func (s *learning) Await(conn *session.Client) bool {
	return clientOf(conn).learn.Await(s.learner, conn)
}

func (s *learning) Answered() bool { return s.learner.Answered() }

func (*learning) Locate(conn *session.Client, spec *command.Spec, cmd *resp.Command) *command.Spec {
	c := clientOf(conn)
	return c.learn.Locate(c.loop.pool, conn, spec, cmd)
}

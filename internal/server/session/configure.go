package session

import (
	"slices"
	"strings"

	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
)

func (c *Client) configGet(args [][]byte) failure {
	s, patterns := c.worker.server, toStrings(args[2:])
	pairs := s.config.Get(patterns...)
	onlyOwn := !slices.ContainsFunc(patterns, func(pattern string) bool { return !s.config.Has(pattern) })
	if s.Hooks.ConfigGet == nil || onlyOwn {
		writePairs(c.Out(), pairs)
		return ""
	}
	answer := c.AnswerLater()
	s.Hooks.ConfigGet(c, patterns, func(more []config.Pair, failed string) {
		if failed != "" {
			answer(func(w *resp.Writer) { w.Error(failed) })
			return
		}
		for _, pair := range more {
			if !s.config.Has(pair.Name) {
				pairs = append(pairs, pair)
			}
		}
		answer(func(w *resp.Writer) { writePairs(w, pairs) })
	})
	return ""
}

func writePairs(w *resp.Writer, pairs []config.Pair) {
	w.Map(len(pairs))
	for _, pair := range pairs {
		w.BulkString(pair.Name)
		w.BulkString(pair.Value)
	}
}

func (c *Client) configSet(args [][]byte) failure {
	if len(args)%2 != 0 {
		return errSyntax
	}
	s := c.worker.server
	var own, others []config.Pair
	for words := range slices.Chunk(toStrings(args[2:]), 2) {
		pair := config.Pair{Name: words[0], Value: words[1]}
		if s.Hooks.ConfigSet == nil || s.config.Has(strings.ToLower(pair.Name)) {
			own = append(own, pair)
		} else {
			others = append(others, pair)
		}
	}
	if len(others) == 0 {
		return c.outcome(s.config.Set(own...))
	}
	answer := c.AnswerLater()
	s.Hooks.ConfigSet(c, others, func(failed string) {
		answer(func(w *resp.Writer) {
			if failed != "" {
				w.Error(failed)
			} else {
				w.Outcome(s.config.Set(own...))
			}
		})
	})
	return ""
}

func (c *Client) configRewrite([][]byte) failure {
	store, answer := c.worker.server.config, c.AnswerLater()
	go func() { // off the loop, since it waits for the disk
		err := store.Rewrite()
		answer(func(w *resp.Writer) { w.Outcome(err) })
	}()
	return ""
}

func (c *Client) resetStats([][]byte) failure {
	s, answer := c.worker.server, c.AnswerLater()
	if s.Hooks.ResetStats != nil {
		s.Hooks.ResetStats(c)
	}
	s.Visit(func(w *Worker) { w.stats, w.meter = Stats{}, meter{} }, func() { answer((*resp.Writer).OK) })
	return ""
}

// follow applies the settings that the server keeps a copy of.
func (s *Server) follow(_, next *config.Settings) error {
	s.tracking.SetMaxKeys(next.TrackingTableMaxKeys)
	if next.SlowlogSlowerThan < 0 {
		s.slowerThan.Store(never)
	} else {
		s.slowerThan.Store(int64(next.SlowlogSlowerThan))
	}
	return nil
}

// never is a threshold that no duration reaches.
const never = 1<<63 - 1

// CheckSettings returns the error that NewServer would give for the users and
// the renamed commands in s, without starting anything.
func CheckSettings(s *config.Settings) error {
	if _, err := acl.New(config.NewStore(s)); err != nil {
		return err
	}
	_, err := newRenames(s.Renames)
	return err
}

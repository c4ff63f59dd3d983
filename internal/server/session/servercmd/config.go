package servercmd

import (
	"slices"
	"strings"

	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session/handler"
)

// Config answers CONFIG.
type Config struct {
	Store *config.Store
	// GetMore and SetMore reach the directives that are not the server's own. Either may be nil.
	GetMore func(patterns []string, done func(more []config.Pair, failure string))
	SetMore func(pairs []config.Pair, done func(failure string))
	// ResetCounters zeroes the counters of the mode and of every loop.
	ResetCounters func(done func())
}

// Get answers CONFIG GET.
func (f Config) Get(c handler.Caller, args [][]byte) handler.Failure {
	patterns := handler.Strings(args[2:])
	pairs := f.Store.Get(patterns...)
	onlyOwn := !slices.ContainsFunc(patterns, func(pattern string) bool { return !f.Store.Has(pattern) })
	if f.GetMore == nil || onlyOwn {
		writePairs(c.Out(), pairs)
		return ""
	}
	answer := c.AnswerLater()
	f.GetMore(patterns, func(more []config.Pair, failed string) {
		if failed != "" {
			answer(func(w *resp.Writer) { w.Error(failed) })
			return
		}
		for _, pair := range more {
			if !f.Store.Has(pair.Name) {
				pairs = append(pairs, pair)
			}
		}
		answer(func(w *resp.Writer) { writePairs(w, pairs) })
	})
	return ""
}

// Set answers CONFIG SET.
func (f Config) Set(c handler.Caller, args [][]byte) handler.Failure {
	if len(args)%2 != 0 {
		return handler.ErrSyntax
	}
	var own, others []config.Pair
	for words := range slices.Chunk(handler.Strings(args[2:]), 2) {
		pair := config.Pair{Name: words[0], Value: words[1]}
		if f.SetMore == nil || f.Store.Has(strings.ToLower(pair.Name)) {
			own = append(own, pair)
		} else {
			others = append(others, pair)
		}
	}
	if len(others) == 0 {
		return handler.Outcome(c, f.Store.Set(own...))
	}
	answer := c.AnswerLater()
	f.SetMore(others, func(failed string) {
		answer(func(w *resp.Writer) {
			if failed != "" {
				w.Error(failed)
			} else {
				w.Outcome(f.Store.Set(own...))
			}
		})
	})
	return ""
}

// Rewrite answers CONFIG REWRITE.
func (f Config) Rewrite(c handler.Caller, _ [][]byte) handler.Failure {
	answer := c.AnswerLater()
	go func() { // off the loop, since it waits for the disk
		err := f.Store.Rewrite()
		answer(func(w *resp.Writer) { w.Outcome(err) })
	}()
	return ""
}

// ResetStat answers CONFIG RESETSTAT.
func (f Config) ResetStat(c handler.Caller, _ [][]byte) handler.Failure {
	answer := c.AnswerLater()
	f.ResetCounters(func() { answer((*resp.Writer).OK) })
	return ""
}

func writePairs(w *resp.Writer, pairs []config.Pair) {
	w.Map(len(pairs))
	for _, pair := range pairs {
		w.BulkString(pair.Name)
		w.BulkString(pair.Value)
	}
}

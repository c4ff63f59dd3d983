package backend

import (
	"context"
	"errors"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
)

// shutdownOptions are the arguments of SHUTDOWN. A signal gives the zero value.
type shutdownOptions struct {
	save, noSave bool // write a snapshot, or do not, whatever the save points say
	now          bool // do not wait for replicas
	force        bool // stop even if the data cannot be saved
	abort        bool

	prepared bool // the replicas have had their time, and the data is stored
}

func parseShutdown(args [][]byte) (options shutdownOptions, ok bool) {
	flags := map[string]*bool{
		"save": &options.save, "nosave": &options.noSave, "now": &options.now, "force": &options.force, "abort": &options.abort,
	}
	for _, arg := range args[1:] {
		flag := flags[lowered(arg)]
		if flag == nil {
			return options, false
		}
		*flag = true
	}
	conflict := options.save && options.noSave || options.abort && options != shutdownOptions{abort: true}
	return options, !conflict
}

// shutdown answers only if it fails. While a script is busy it runs without the lock.
func (c *client) shutdown(args [][]byte) {
	s := c.server
	switch options, ok := parseShutdown(args); {
	case !ok:
		c.conn.Out().Error(errSyntax)
	case !c.locked && !options.noSave:
		c.conn.Reject(command.ByID(command.Shutdown), s.busyError())
	case !c.locked:
		s.log.Info("a client asked for a shutdown, abandoning a script")
		c.conn.CloseAfterReplies()
		s.abandoning.Store(true)
		go s.stopWithinTimeout(options)
	case options.abort && s.durable.abortShutdown == nil:
		c.conn.Out().Error("ERR No shutdown in progress.")
	case options.abort:
		s.durable.abortShutdown()
		c.conn.Out().OK()
	default:
		c.beginShutdown(options)
	}
}

// beginShutdown stores the data while the node can still carry on, should that
// fail. Writes wait meanwhile. It replaces any SHUTDOWN under way.
func (c *client) beginShutdown(options shutdownOptions) {
	s, d := c.server, &c.server.durable
	s.log.Info("a client asked for a shutdown")
	if d.abortShutdown != nil {
		d.abortShutdown()
	}
	wanted, abort := context.WithCancel(context.Background())
	d.abortShutdown = func() {
		abort()
		d.abortShutdown = nil
	}
	answer := c.conn.AnswerLater()
	s.pauseWrites(true)
	go func() {
		if s.prepareShutdown(wanted, options) {
			answer(func(*resp.Writer) { c.conn.CloseAfterReplies() })
			options.prepared = true
			s.stopWithinTimeout(options)
		} else {
			answer(func(w *resp.Writer) { w.Error("ERR Errors trying to SHUTDOWN. Check logs.") })
		}
	}()
}

// prepareShutdown reports whether to go on and stop. If not, writes resume.
func (s *Server) prepareShutdown(wanted context.Context, options shutdownOptions) bool {
	if !options.now {
		ctx, cancel := context.WithTimeout(wanted, s.config.Current().ShutdownTimeout)
		defer cancel()
		s.durable.node.AwaitReplicas(ctx)
	}
	err := wanted.Err()
	if err == nil {
		err = s.storeData(options)
	}
	lock := (*backgroundLock)(s)
	lock.Lock()
	defer lock.Unlock()
	aborted := wanted.Err() != nil
	if !aborted {
		s.durable.abortShutdown() // it is past being aborted
	}
	if aborted || (err != nil && !options.force) {
		s.log.Error("SHUTDOWN was aborted, or the data cannot be stored; the node carries on", "error", err)
		s.pauseWrites(false)
		return false
	}
	return true
}

func (s *Server) storeData(options shutdownOptions) error {
	return s.durable.keeper.Secure(options.save || (!options.noSave && len(s.config.Current().Save) > 0))
}

func (s *Server) stopWithinTimeout(options shutdownOptions) {
	ctx, cancel := context.WithTimeout(context.Background(), s.config.Current().ShutdownTimeout)
	defer cancel()
	_ = s.stop(ctx, options) // kept for the caller of Shutdown
}

// closeData is the last step of stopping. No client is left and the lock is free.
func (s *Server) closeData(ctx context.Context, options shutdownOptions) error {
	d := &s.durable
	if !options.prepared && !options.now {
		d.node.AwaitReplicas(ctx)
	}
	d.node.Close()
	var err error
	if !options.prepared && !s.abandoned { // else memory holds half of a script's work
		err = s.storeData(options)
	}
	if err = errors.Join(err, d.keeper.Close()); options.force {
		err = nil
	}
	return errors.Join(d.loadErr, err)
}

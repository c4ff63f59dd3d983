package backend

import (
	"context"
	"strings"

	"warmfront/internal/command"
)

// shutdownOptions are the arguments of SHUTDOWN. A signal gives the zero value.
type shutdownOptions struct {
	save, noSave bool // write a snapshot, or do not, whatever the save points say
	now          bool // do not wait for replicas
	force        bool // stop even if the data cannot be saved
	abort        bool
}

func parseShutdown(args [][]byte) (options shutdownOptions, ok bool) {
	flags := map[string]*bool{
		"save": &options.save, "nosave": &options.noSave, "now": &options.now, "force": &options.force, "abort": &options.abort,
	}
	for _, arg := range args[1:] {
		flag := flags[strings.ToLower(string(arg))]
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
	options, ok := parseShutdown(args)
	switch {
	case !ok:
		c.conn.Out().Error(errSyntax)
		return
	case options.abort:
		c.conn.Out().Error("ERR No shutdown in progress.")
		return
	case !c.locked && !options.noSave:
		c.conn.Reject(command.ByID(command.Shutdown), s.busyError())
		return
	case c.locked:
		if err := s.prepareShutdown(options); err != nil && !options.force {
			s.log.Error("SHUTDOWN is refused because the data cannot be saved", "error", err)
			c.conn.Out().Error("ERR Errors trying to SHUTDOWN. Check logs.")
			return
		}
	}
	s.log.Info("a client asked for a shutdown")
	c.conn.CloseAfterReplies()
	s.abandoning.Store(!c.locked)
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), s.config.Current().ShutdownTimeout)
		defer cancel()
		_ = s.stop(ctx, options) // kept for the caller of Shutdown
	}()
}

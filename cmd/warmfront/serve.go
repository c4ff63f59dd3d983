package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"warmfront/internal/config"
	"warmfront/internal/net/listen"
	"warmfront/internal/server/version"
)

const dataDirMode = 0o750

// server is a running proxy, storage node, or proxy with its shards.
type server interface {
	Addr() string
	// Done is closed when the server asks to stop, as after SHUTDOWN.
	Done() <-chan struct{}
	Shutdown(context.Context) error
}

// serverMode is a subcommand that serves until it is told to stop.
type serverMode struct {
	mode    config.Mode
	summary string
	help    string
	start   func(*config.Store, *slog.Logger) (server, error)
}

const settingsHelp = `
FILE is in redis.conf syntax. Each directive is also a flag and an environment variable:
"maxclients 500", --maxclients 500 or WARMFRONT_MAXCLIENTS=500. Flags beat the environment,
which beats the file. SIGHUP reloads the file; SIGTERM drains and stops.
`

func (m serverMode) command() subcommand {
	return subcommand{
		name:    m.mode.String(),
		summary: m.summary,
		run:     m.run,
		help: func(out io.Writer) {
			fmt.Fprint(out, m.help, settingsHelp)
			config.WriteFlagHelp(out, m.mode)
		},
	}
}

func (m serverMode) load(args []string) (*config.Settings, error) {
	sources, err := config.ParseArgs(args)
	if err != nil {
		return nil, usageError{err}
	}
	sources.Env = os.Environ()
	s, err := config.Load(m.mode, sources)
	if err != nil {
		return nil, err
	}
	_, err = checkUsable(s)
	return s, err
}

func (m serverMode) run(args []string, out io.Writer) error {
	// Caught from the first moment, so that a signal during the start is handled after it.
	stops, reloads := make(chan os.Signal, 1), make(chan os.Signal, 1)
	signal.Notify(stops, syscall.SIGTERM, syscall.SIGINT)
	signal.Notify(reloads, syscall.SIGHUP)
	signal.Ignore(syscall.SIGPIPE) // a log reader that goes away must not end the server

	s, err := m.load(args)
	if err != nil {
		return err
	}
	output, err := openLog(s.LogFile)
	if err != nil {
		return err
	}
	store := config.NewStore(s)
	p := process{store: store, output: output, log: newLogger(output, store)}
	// Before any data is touched or anything is logged.
	if err := listen.CheckFree(s); err != nil {
		return err
	}
	if err := os.MkdirAll(s.Dir, dataDirMode); err != nil {
		return fmt.Errorf("dir: %w", err)
	}
	if p.server, err = m.start(store, p.log); err != nil {
		return err
	}
	defer writePIDFile(s.PIDFile, p.log)()
	logNotes(p.log, s.Notes())
	logDoubts(p.log, store)
	p.log.Info("started", "mode", m.mode.String(), "version", version.Warmfront, "address", p.server.Addr(), "pid", os.Getpid())
	writeBanner(out, store.Current(), p.server.Addr())
	notifySystemd("READY=1", p.log)
	return p.supervise(stops, reloads)
}

// process is a started server and what signals act on.
type process struct {
	server server
	store  *config.Store
	output *logOutput
	log    *slog.Logger
}

func (p *process) supervise(stops, reloads <-chan os.Signal) error {
	for {
		select {
		case <-reloads:
			p.reload()
		case received := <-stops:
			p.log.Info("shutting down", "signal", received.String())
			return p.stop(stops)
		case <-p.server.Done():
			return p.stop(stops)
		}
	}
}

// stop drains for at most shutdown-timeout. Another signal cuts the wait short,
// but never the saving of data.
func (p *process) stop(stops <-chan os.Signal) error {
	notifySystemd("STOPPING=1", p.log)
	ctx, cancel := context.WithTimeout(context.Background(), p.store.Current().ShutdownTimeout)
	defer cancel()
	go func() {
		select {
		case <-stops:
			cancel()
		case <-ctx.Done():
		}
	}()
	if err := p.server.Shutdown(ctx); err != nil {
		return err
	}
	p.log.Info("stopped")
	return nil
}

func (p *process) reload() {
	if err := p.output.reopen(); err != nil {
		p.log.Error("cannot open the log file again", "error", err)
	}
	outcome, err := p.store.Reload()
	if err != nil {
		p.log.Error("reload failed; the old settings stay in force", "error", err)
		return
	}
	logNotes(p.log, p.store.Current().Notes())
	if len(outcome.NeedRestart) > 0 {
		p.log.Warn("these edits take effect at the next start", "directives", strings.Join(outcome.NeedRestart, " "))
	}
	p.log.Info("settings reloaded", "changed", strings.Join(outcome.Changed, " "))
}

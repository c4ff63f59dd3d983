package backend

import (
	"errors"
	"time"

	"warmfront/backend/internal/persist"
	"warmfront/backend/internal/replication"
	"warmfront/internal/admin"
	"warmfront/internal/command"
	"warmfront/internal/engine"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/vfs"
	"warmfront/internal/server/info"
	"warmfront/internal/server/session"
)

// This file is where persistence and replication join the server.

// durability is the node's persistence and replication state.
type durability struct {
	keeper     *persist.Keeper
	node       *replication.Node
	committers []*committer // by loop

	// Guarded by the engine lock.
	propagate     func(core.Effect) // Server.propagate, bound once
	logged        bool              // the running command has added to the log
	gate          writeGate
	loadErr       error
	abortShutdown func() // set while a SHUTDOWN command is under way
}

// clientDurability is one client's share of that state. It belongs to the loop.
type clientDurability struct {
	logged    []session.Span // this batch's replies to logged commands
	candidate *replication.Candidate
	endWait   func() // abandons its WAIT or WAITAOF
}

// backgroundLock is the engine lock for goroutines other than the loops.
type backgroundLock Server

func (l *backgroundLock) Lock() {
	l.lock.Lock()
	(*Server)(l).refresh()
}

func (l *backgroundLock) Unlock() {
	l.lock.endBusy() // an old primary's stream may hold scripts
	l.lock.Unlock()
}

// serve opens the data and both ports. A busy HTTP port is found before the data is touched.
func (s *Server) serve(fs vfs.FS) (err error) {
	if s.web, err = admin.Listen(s.config, s.log); err != nil {
		return err
	}
	if err := s.openAndListen(fs); err != nil {
		s.web.Close()
		return err
	}
	s.web.Serve(s.Monitoring(), s.sessions.Users())
	return nil
}

// openAndListen loads the data, or begins to, and starts accepting clients.
func (s *Server) openAndListen(fs vfs.FS) error {
	s.assembleDurability(fs)
	d := &s.durable
	err := d.keeper.Load(func(err error) { d.loadErr = err })
	if err == nil {
		err = s.sessions.Listen()
	}
	if err != nil {
		return errors.Join(err, d.keeper.Close())
	}
	s.lock.do(d.node.Tick) // a replica connects now that it knows its port
	return nil
}

func (s *Server) assembleDurability(fs vfs.FS) {
	d := &s.durable
	d.propagate = s.propagate
	host := persist.Host{Engine: s.engine, Lock: (*backgroundLock)(s), NewEngine: s.newEngine, Config: s.config, Log: s.log, FS: fs}
	d.keeper = persist.New(host, persist.Hooks{
		Position:  func() persist.Position { return d.node.Position() },
		Loaded:    func(position persist.Position, flaws persist.Flaws) { d.node.Restore(position, flaws) },
		Committed: s.logCommitted,
	})
	s.engine.Hooks.FlushedAll = d.keeper.NoteFlush
	d.node = replication.New(host, d.keeper, replication.Hooks{
		Port:           s.replicationPort,
		PrimaryChanged: s.primaryChanged,
		PauseWrites:    s.pauseWrites,
		NewClientID:    s.sessions.NewID,
	})
	for _, worker := range s.sessions.Workers() {
		d.committers = append(d.committers, newCommitter(worker.Loop()))
	}
	s.sessions.Hooks.IsReplica, s.sessions.Hooks.Peers = s.isReplica, d.node.Peers
}

func (s *Server) newEngine() *engine.Engine {
	e := engine.New(engineOptions(s.config.Current()))
	e.SetTime(time.Now().UnixMilli())
	return e
}

// refreshData tells the engine where its changes go and whether any are allowed.
// It runs each time the lock is taken.
func (s *Server) refreshData() {
	d := &s.durable
	d.logged = false
	switch {
	case s.abandoned: // nothing more is to be recorded; see whileBusy
	case d.keeper.AppendLog() != nil || d.node.Recording():
		s.engine.Hooks.Propagate = d.propagate
	case s.running == nil || !s.running.inExec: // a transaction may have effects pending
		s.engine.Hooks.Propagate = nil
	}
	refusal := d.keeper.Refusal()
	if refusal == "" {
		refusal = d.node.Refusal()
	}
	s.engine.RefuseWrites(refusal)
}

func (s *Server) propagate(effect core.Effect) {
	d := &s.durable
	if log := d.keeper.AppendLog(); log != nil && !effect.ReplicasOnly {
		log.Append(effect.DB, effect.Command)
		d.logged = true
	}
	if !effect.LogOnly {
		d.node.Feed(effect.DB, effect.Command)
	}
}

// dataRefusal returns the error for a command that cannot run while the node is
// loading, cut off from its primary or diverged from it, or "". It needs no lock.
func (s *Server) dataRefusal(spec *command.Spec) string {
	switch {
	case s.durable.keeper.Loading() && !spec.Is(command.FlagLoading):
		return "LOADING Redis is loading the dataset in memory"
	case !s.isStale() || spec.Is(command.FlagStale):
	case s.durable.node.Diverged():
		if spec.ID != command.FunctionList { // a proxy repoints only a node whose mark it can read
			return replication.DivergedReply
		}
	default:
		return "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."
	}
	return ""
}

// isStale reports whether the node's data must not be served. It needs no lock.
func (s *Server) isStale() bool {
	return s.durable.node.Diverged() || s.durable.node.CutOff() && !s.config.Current().ReplicaServeStaleData
}

// isReplica needs no lock.
func (s *Server) isReplica() bool { return s.durable.node.IsReplica() }

// tickData runs under the engine lock, at least ten times a second.
func (s *Server) tickData() {
	d := &s.durable
	d.node.Tick()
	d.keeper.Tick()
	if d.loadErr != nil && !d.gate.closed {
		s.log.Error("cannot load the data", "error", d.loadErr)
		s.closeGate()
		go s.stopWithinTimeout(shutdownOptions{noSave: true})
	}
}

// reportData adds to INFO, under the engine lock.
func (s *Server) reportData(report *info.Report) {
	s.durable.keeper.Report(report)
	s.durable.node.Report(report)
}

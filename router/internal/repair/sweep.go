package repair

import (
	"context"
	"errors"
	"fmt"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/server/info"
	"warmfront/router/internal/node"
	"warmfront/router/internal/transfer"
)

const (
	// mostSweeps bounds a repair against a program that keeps writing strays.
	mostSweeps = 4
	// mostConflictNames is how many other values one key may have been left with.
	mostConflictNames = 1000
	// settlePatience is how long a pass that is stopped may take to finish with the keys that it has copied.
	settlePatience = 5 * time.Second
)

// ErrStraysKeepComing means that some program writes keys on the wrong shards.
var ErrStraysKeepComing = errors.New("new strays keep appearing; some program or script writes to the shards by another rule than the proxy's")

// ErrSomeStay means that a pass has gone over every stray, and left those that their homes cannot hold.
var ErrSomeStay = errors.New("the repair has brought home every stray that fits, and the others stay where they were")

// ErrCancelled is the cause with which an operator ends a pass's context.
var ErrCancelled = errors.New("it was cancelled")

// Run sweeps the shards until it finds no stray, or only such as their homes cannot hold.
func (p *Pass) Run(ctx context.Context) error {
	for range mostSweeps {
		found := false
		p.misfit = nil
		for _, at := range p.places() {
			s := &sweep{Pass: p, at: at, fits: map[int]*transfer.Fit{}}
			if err := s.run(ctx); err != nil {
				return err
			}
			found = found || s.found
		}
		if !found && p.misfit != nil {
			return fmt.Errorf("%w: %w", ErrSomeStay, p.misfit)
		}
		if !found {
			return nil
		}
	}
	return ErrStraysKeepComing
}

// sweep brings home the strays of one place.
type sweep struct {
	*Pass
	at    place
	found bool
	round round
	fits  map[int]*transfer.Fit // by home
}

func (s *sweep) run(ctx context.Context) error {
	_, err := s.scan(ctx, s.at, func(from node.Conn, home int, keys []string) error {
		s.pace.wait(ctx, s.Rate, len(keys))
		if err := s.copyHome(ctx, from, home, keys); err != nil || !s.round.due() {
			return err
		}
		return s.settle(ctx)
	})
	defer s.endRound(0)
	if err == nil {
		if err = s.settle(ctx); err == nil {
			return nil
		}
	}
	// An original that outlives its copy's deletion would come back with the next pass.
	settling, cancel := context.WithTimeout(context.WithoutCancel(ctx), settlePatience)
	defer cancel()
	// After any other failure the copies may be gone, and the next pass must make them again.
	if s.settle(settling) != nil && errors.Is(context.Cause(ctx), ErrCancelled) {
		renaming, cancel := context.WithTimeout(context.WithoutCancel(ctx), settlePatience)
		defer cancel()
		_ = s.setAside(renaming) // the first error says more
	}
	return err
}

func (s *sweep) copyHome(ctx context.Context, from node.Conn, home int, keys []string) error {
	prints, err := fingerprints(ctx, from, keys)
	if err != nil {
		return err
	}
	names, bytes := make([]transfer.Name, len(keys)), int64(0)
	for i, key := range keys {
		names[i], bytes = transfer.Name{From: key, To: key}, bytes+prints[i].size
		if prints[i].large() {
			err = s.watchLarge(ctx, key)
		} else if prints[i].fieldTTLs {
			prints[i].fields, err = transfer.ReadContent(ctx, from, key)
		}
		if err != nil {
			return err
		}
	}
	outcomes, err := s.copyTo(ctx, from, home, names, bytes)
	for i := 0; err == nil && i < len(keys); i++ {
		switch s.found = s.found || outcomes[i] != transfer.Unfit; outcomes[i] {
		case transfer.Absent, transfer.Unfit:
			continue
		case transfer.Copied:
			s.Record(func(r *fleetstatus.Repair) { r.Moved++ })
		case transfer.Equal:
			s.Record(func(r *fleetstatus.Repair) { r.Duplicates++ })
		case transfer.Occupied:
			err = s.keepBeside(ctx, from, keys[i], prints[i].size)
		}
		if err == nil {
			s.round.add(keys[i], prints[i])
		}
	}
	return err
}

// keepBeside copies a stray to the first conflict name that is free, or has its value.
func (s *sweep) keepBeside(ctx context.Context, from node.Conn, key string, bytes int64) error {
	for n := 1; n <= mostConflictNames; n++ {
		name := transfer.ConflictName(key, n)
		outcomes, err := s.copyTo(ctx, from, s.Locator.Locate(s.at.db, []byte(name)), []transfer.Name{{From: key, To: name}}, bytes)
		if err != nil || outcomes[0] == transfer.Absent {
			return err
		}
		if outcomes[0] == transfer.Unfit {
			return s.misfit
		}
		if outcomes[0] != transfer.Occupied {
			s.Record(func(r *fleetstatus.Repair) { recordConflict(r, s.at.db, key, name) })
			return nil
		}
	}
	return fmt.Errorf("a key has %d conflicting values already; `warmfront shard verify` lists them", mostConflictNames)
}

func (s *sweep) copyTo(ctx context.Context, from node.Conn, shard int, names []transfer.Name, bytes int64) (outcomes []transfer.Outcome, err error) {
	s.round.involve(shard)
	if s.fits[shard] == nil {
		s.fits[shard] = &transfer.Fit{Limits: s.Limits[shard], DropFieldTTLs: s.DropFieldTTLs}
	}
	var misfit *transfer.Misfit
	err = s.with(ctx, place{shard, s.at.db}, func(to node.Conn) error {
		if err := s.checkRoom(ctx, to, bytes); err != nil {
			return err
		}
		outcomes, misfit, err = transfer.Copy(ctx, from, to, s.fits[shard], names)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot copy to shard %s: %w", s.Topology.Shards[shard].Name, err)
	}
	if misfit != nil {
		s.misfit = fmt.Errorf("cannot copy to shard %s: %w", s.Topology.Shards[shard].Name, misfit)
	}
	return outcomes, nil
}

// checkRoom is asked before each batch, as clients fill the shard too.
func (s *sweep) checkRoom(ctx context.Context, to node.Conn, bytes int64) error {
	if s.Force {
		return nil
	}
	reply, err := node.Ask(ctx, to, "INFO", "memory")
	memory := node.Info(reply.Str)
	used, limit := memory.Int("used_memory")-memory.Int("mem_not_counted_for_evict"), memory.Int("maxmemory")
	if err == nil && limit > 0 && used+bytes > transfer.Usable(limit) {
		err = fmt.Errorf("%w for %s more within its maxmemory", transfer.ErrNoRoom, info.HumanBytes(bytes))
	}
	return err
}

package control

import (
	"context"
	"errors"
	"fmt"
	"time"

	"warmfront/router/internal/source"
)

// This file keeps a proxy from writing by an old table. A proxy cannot tell etcd
// being down, when it must go on serving, from being cut off alone, when it must
// not. So the shards are the judge. Before a step that needs every proxy, the
// controller shows a shard the new epoch and then closes there the connections of
// proxies whose registration has lapsed. Such a proxy names each new connection and
// then looks for a newer epoch. In whichever order the two do that, the connection
// is either closed or never used.

var errCutOff = errors.New("the topology has changed while this proxy was out of touch with etcd")

// Guard is a node.Guard for every connection that carries keys.
func (p *Plane) Guard(addr string) func(ctx context.Context, runID string) error {
	epoch, term := p.taken.Load(), p.standing().Term
	return func(ctx context.Context, runID string) error {
		ctx, cancel := context.WithTimeout(ctx, p.patience())
		defer cancel()
		if err := p.checkReplica(ctx, addr); err != nil {
			return err
		}
		if now := p.standing(); term == 0 || now.Term != term || epoch < now.JoinedAt {
			if err := p.lookForNewerEpoch(ctx, addr, epoch); err != nil {
				return err
			}
		}
		if err := p.audit.halted(); err != nil {
			return err
		}
		if err := p.checkWhole(ctx, addr, runID); err != nil {
			return err
		}
		if err := p.checkMarks(ctx, addr, runID); err != nil {
			return err
		}
		return p.checkMove(addr, runID)
	}
}

// standing is that in the store. A proxy that follows an outside system never leads.
func (p *Plane) standing() source.Standing {
	if p.store == nil {
		return source.Standing{Term: 1}
	}
	return p.store.Standing()
}

// lookForNewerEpoch returns errCutOff if this node, or any before, has shown one.
func (p *Plane) lookForNewerEpoch(ctx context.Context, addr string, epoch uint64) error {
	visitors, err := p.clients.Visitors(ctx, addr, epoch)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, v := range visitors {
		if v.Store == p.self.Store {
			p.witnessed = max(p.witnessed, v.Epoch)
		}
	}
	if p.witnessed > epoch {
		return errCutOff
	}
	return err
}

// awaitProxies waits until every registered proxy has taken an epoch.
func (p *Plane) awaitProxies(ctx context.Context, epoch uint64) error {
	for {
		changed, standing, behind := p.changed.next(), p.standing(), 0
		if !standing.Leading {
			return errNotLeading
		}
		for _, taken := range standing.Proxies {
			if taken < epoch {
				behind++
			}
		}
		if behind == 0 {
			return nil
		}
		if wait(ctx, changed, time.Second); ctx.Err() != nil {
			return fmt.Errorf("%d of %d proxies have not taken epoch %d", behind, len(standing.Proxies), epoch)
		}
	}
}

// allowProxies gives the proxies a moment to take an epoch that is safe without them.
func (p *Plane) allowProxies(ctx context.Context, epoch uint64) {
	const moment = 300 * time.Millisecond
	ctx, cancel := context.WithTimeout(ctx, moment)
	defer cancel()
	_ = p.awaitProxies(ctx, epoch) // the rest will follow
}

var errNotLeading = errors.New("this proxy is no longer the controller")

// fence closes a node's connections from those proxies of this store that are not
// registered. It fails if one that is registered has yet to take the epoch.
func (p *Plane) fence(ctx context.Context, addr string, epoch uint64) error {
	ctx, cancel := context.WithTimeout(ctx, p.patience())
	defer cancel()
	visitors, err := p.clients.Visitors(ctx, addr, epoch)
	if err != nil {
		return err
	}
	standing := p.standing()
	if !standing.Leading {
		return errNotLeading
	}
	var behind error
	kills := p.clients.Admin(addr).Pipeline()
	for _, v := range visitors {
		switch taken, registered := standing.Proxies[v.Proxy]; {
		case v.Store != p.self.Store:
		case !registered:
			kills.ClientKillByFilter(ctx, "ID", v.ClientID)
		case taken < epoch:
			behind = fmt.Errorf("the proxy at %s has not taken epoch %d", v.Addr, epoch)
		}
	}
	if _, err := kills.Exec(ctx); err != nil {
		return fmt.Errorf("cannot close a lost proxy's connections to %s: %w", addr, err)
	}
	return behind
}

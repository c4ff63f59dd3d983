package replication

import (
	"bufio"
	"fmt"
	"io"

	"warmfront/backend/internal/persist"
	"warmfront/backend/internal/psync"
	"warmfront/internal/format/mark"
	"warmfront/internal/format/rdb"
)

// fullSync is a primary's snapshot on its way in. It loads beside the old data, which is
// served until the new is whole. So a transfer that breaks off, or is refused, costs nothing.
type fullSync struct {
	*persist.Staging
	attempt *attempt
	answer  psync.Answer

	marks  []mark.Mark
	judged bool
	atRisk bool // the node has keys that the snapshot may lack
}

func (a *attempt) receiveSnapshot(in *bufio.Reader, answer psync.Answer) (io.Reader, error) {
	n := a.node
	n.Log.Info("receiving a snapshot from the primary", "primary", a.link.primary.String())
	f := &fullSync{Staging: n.keeper.NewStaging(), attempt: a, answer: answer}
	f.KeepExpired = true
	stream, err := psync.ReceiveSnapshot(in, f)
	if err == nil {
		err = f.judge()
	}
	if err == nil {
		err = checkDB(f.Position.DB, n.Config.Current())
	}
	if err != nil {
		return nil, err
	}
	keepsFiles := n.keeper.KeepsFiles()
	if err := f.setAside(keepsFiles); err != nil {
		return nil, err
	}
	return stream, f.adopt(keepsFiles)
}

// Function implements rdb.Loader.
func (f *fullSync) Function(source []byte) error {
	f.marks = append(f.marks, marksAmong(source)...)
	return f.Staging.Function(source)
}

// Key implements rdb.Loader. Libraries come before keys, so a refusal need not wait for the rest.
func (f *fullSync) Key(entry *rdb.Entry, d *rdb.Decoder) error {
	if err := f.judge(); err != nil {
		return err
	}
	return f.Staging.Key(entry, d)
}

// judge decides, once, whether the snapshot may replace the node's data.
func (f *fullSync) judge() error {
	if f.judged {
		return nil
	}
	f.judged = true
	a, n := f.attempt, f.attempt.node
	f.Position.ID, f.Position.Offset = f.answer.ID, f.answer.Offset
	if f.Position.Ancestor.ID == "" && a.primary.ID == f.answer.ID && a.primary.ForkOffset >= 0 {
		f.Position.Ancestor = persist.Fork{ID: a.primary.PreviousID, Offset: a.primary.ForkOffset}
	}
	return n.locked(a.link, func() error {
		hasKeys, writes := n.keyCount() > 0, compare(n.lastGoodPosition(), f.Position)
		f.atRisk = hasKeys && writes != hasAll
		if hasKeys && n.Config.Current().ReplGuard && !a.link.guard.waived {
			if why := objection(marksAmong(n.Engine.Libraries()...), f.marks, writes); why != "" {
				primary := a.link.primary
				return f.refuse(why, fmt.Sprintf("to keep this node's data as the shard's, send it REPLICAOF NO ONE; "+
					"to replace its data with the primary's, REPLICAOF %s %d", primary.Host, primary.Port))
			}
		}
		a.link.guard.refused = ""
		return nil
	})
}

func (f *fullSync) refuse(why reason, remedy string) error {
	l := f.attempt.link
	l.guard.refuse(why, f.answer.ID)
	f.attempt.node.Log.Error("refused the primary's copy: "+why.explain(),
		"primary", l.primary.String(), "master_sync_refused", string(why), "remedy", remedy, "next_try_in", l.guard.pause)
	return errRefused
}

func (f *fullSync) setAside(keepsFiles bool) error {
	l, n := f.attempt.link, f.attempt.node
	limit := n.Config.Current().ReplSetAside
	if !f.atRisk {
		return nil
	}
	if !keepsFiles || limit == 0 {
		n.Log.Warn("the primary's copy may lack some of this node's data; nothing is set aside, as the node keeps no files or repl-set-aside is 0")
		return nil
	}
	err := n.keeper.SetAside(l.ctx, f.Staging, limit)
	if err == nil {
		return nil
	}
	return n.locked(l, func() error {
		return f.refuse(cannotSetAside, fmt.Sprintf("mend the disk (%v); or, to do without the old data, CONFIG SET repl-set-aside 0", err))
	})
}

// adopt calls the link up only when the old data's snapshot has been replaced, as in Redis.
func (f *fullSync) adopt(keepsFiles bool) error {
	a, n := f.attempt, f.attempt.node
	var saved <-chan struct{}
	err := n.locked(a.link, func() error {
		n.dropReplicas("this node's data is being replaced")
		n.backlog = nil
		if d := n.divergence.Load(); d != nil {
			d.resumable = false
		}
		if err := n.keeper.Adopt(f.Staging); err != nil {
			return err
		}
		n.restartStream(f.Position)
		a.link.guard = guard{}
		if keepsFiles {
			saved = n.keeper.SaveAdopted()
		} else {
			a.becomeSynced(f.Loaded)
		}
		return nil
	})
	if err != nil || saved == nil {
		return err
	}
	select {
	case <-saved:
	case <-a.link.ctx.Done():
	}
	return n.locked(a.link, func() error {
		a.becomeSynced(f.Loaded)
		return nil
	})
}

func (n *Node) keyCount() (keys int) {
	for db := range n.Config.Current().Databases {
		keys += n.Engine.DBStats(db).Keys
	}
	return keys
}

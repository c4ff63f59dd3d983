package source

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/topology"
)

// view is what etcd held under the prefix at some revision.
type view struct {
	topology *topology.Topology
	revision int64             // of the topology's key
	epochs   map[string]uint64 // acknowledged, by proxy
	joined   map[string]int64  // the revision of each proxy's registration
	formats  map[string]bool   // the proxies that have stated one
	progress fleetstatus.Progress
}

func (v *view) eldest() (proxy string) {
	for id, revision := range v.joined {
		if proxy == "" || revision < v.joined[proxy] {
			proxy = id
		}
	}
	return proxy
}

func (v *view) earlier() (count int) {
	for proxy := range v.joined {
		if !v.formats[proxy] {
			count++
		}
	}
	return count
}

// apply takes the change of one key, named without the prefix.
func (v *view) apply(key string, entry *mvccpb.KeyValue, deleted bool) error {
	switch proxy, isProxy := strings.CutPrefix(key, proxiesKey); {
	case isProxy && deleted:
		delete(v.epochs, proxy)
		delete(v.joined, proxy)
	case isProxy:
		v.epochs[proxy], _ = strconv.ParseUint(string(entry.Value), 10, 64) // nonsense acknowledges nothing
		v.joined[proxy] = entry.CreateRevision
	case strings.HasPrefix(key, formatsKey):
		if v.formats[key[len(formatsKey):]] = true; deleted {
			delete(v.formats, key[len(formatsKey):])
		}
	case key == progressKey:
		v.progress = fleetstatus.Progress{}
		_ = json.Unmarshal(entry.Value, &v.progress) // it is only shown
	case key == topologyKey:
		t, err := topology.Decode(entry.Value)
		if err != nil {
			return fmt.Errorf("cannot use the stored topology: %w", err)
		}
		if v.topology != nil && (t.ID != v.topology.ID || t.Epoch < v.topology.Epoch) {
			return errors.New("the stored topology does not continue the one in use; restart this proxy to take it")
		}
		v.topology, v.revision = t, entry.ModRevision
	}
	return nil
}

// stayRegistered serves one term after another.
func (e *etcd) stayRegistered(ctx context.Context, revision int64) {
	for {
		err := e.serveTerm(ctx, revision)
		if ctx.Err() != nil {
			return
		}
		e.set(func() { e.lease = 0 })
		for said := ""; err != nil && ctx.Err() == nil; {
			if err.Error() != said {
				said = err.Error()
				e.log.Warn("out of touch with etcd; traffic goes on and changes wait", "error", err)
			}
			time.Sleep(retryDelay)
			attempt, cancel := context.WithTimeout(ctx, leaseTime)
			if revision, err = e.join(attempt); err == nil {
				e.log.Info("in touch with etcd again", "epoch", e.Topology().Epoch)
			}
			cancel()
		}
	}
}

// join begins a term, and returns the revision of the view that it has loaded.
func (e *etcd) join(ctx context.Context) (revision int64, err error) {
	if t := e.Topology(); t != nil {
		if err := e.restore(ctx, t); err != nil {
			return 0, err
		}
	}
	asked := time.Now()
	lease, err := e.client.Grant(ctx, int64(leaseTime/time.Second))
	if err != nil {
		return 0, err
	}
	format := clientv3.OpPut(e.prefix+formatsKey+e.proxy, strconv.Itoa(topology.Version), clientv3.WithLease(lease.ID))
	result, err := e.client.Txn(ctx).Then(format, e.registration(lease.ID), clientv3.OpGet(e.prefix+"/", clientv3.WithPrefix())).Commit()
	if err != nil {
		return 0, err
	}
	next := view{topology: e.Topology(), epochs: map[string]uint64{}, joined: map[string]int64{}, formats: map[string]bool{}}
	for _, entry := range result.Responses[2].GetResponseRange().Kvs {
		if err := next.apply(strings.TrimPrefix(string(entry.Key), e.prefix), entry, false); err != nil {
			return 0, err
		}
	}
	if next.revision == 0 {
		return 0, errors.New("the stored topology was deleted")
	}
	e.set(func() {
		e.view, e.lease, e.leaseEnds, e.joinedAt = next, lease.ID, asked.Add(leaseTime), next.topology.Epoch
	})
	return result.Header.Revision, nil
}

func (e *etcd) registration(lease clientv3.LeaseID) clientv3.Op {
	e.mu.Lock()
	defer e.mu.Unlock()
	return clientv3.OpPut(e.prefix+proxiesKey+e.proxy, strconv.FormatUint(e.acknowledged, 10), clientv3.WithLease(lease))
}

// serveTerm follows the keys and renews the lease, until one of the two fails.
func (e *etcd) serveTerm(ctx context.Context, revision int64) error {
	ctx, cancel := context.WithCancelCause(clientv3.WithRequireLeader(ctx))
	writing := make(chan struct{})
	go func() {
		defer close(writing)
		cancel(e.keepWriting(ctx))
	}()
	for response := range e.client.Watch(ctx, e.prefix+"/", clientv3.WithPrefix(), clientv3.WithRev(revision+1)) {
		err := response.Err()
		e.set(func() {
			for _, event := range response.Events {
				key := strings.TrimPrefix(string(event.Kv.Key), e.prefix)
				err = errors.Join(err, e.view.apply(key, event.Kv, event.Type == mvccpb.DELETE))
			}
			if _, registered := e.view.joined[e.proxy]; !registered {
				e.lease, err = 0, errExpired
			}
		})
		if err != nil {
			cancel(err)
		}
	}
	cancel(errors.New("the watch ended"))
	<-writing
	return context.Cause(ctx)
}

var errExpired = errors.New("this proxy's registration has expired")

// keepWriting renews the lease, and sends acknowledgements and reports.
func (e *etcd) keepWriting(ctx context.Context) error {
	const renewalsPerLease = 6
	renew := time.NewTicker(leaseTime / renewalsPerLease)
	defer renew.Stop()
	for {
		write := e.writeNews
		select {
		case <-ctx.Done():
			return nil
		case <-renew.C:
			write = e.renew
		case <-e.unsent:
		}
		e.mu.Lock()
		lease, ends := e.lease, e.leaseEnds
		e.mu.Unlock()
		if lease == 0 {
			return errExpired
		}
		call, cancel := context.WithDeadline(ctx, ends)
		err := write(call, lease)
		cancel()
		if err != nil {
			return err
		}
	}
}

func (e *etcd) renew(ctx context.Context, lease clientv3.LeaseID) error {
	asked := time.Now()
	_, err := e.client.KeepAliveOnce(ctx, lease)
	if needsToken(err) { // a stream gets no new token by itself, but a read does
		if _, _, err = e.read(ctx); err == nil {
			_, err = e.client.KeepAliveOnce(ctx, lease)
		}
	}
	if err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.leaseEnds = asked.Add(leaseTime)
	return nil
}

func (e *etcd) writeNews(ctx context.Context, lease clientv3.LeaseID) error {
	writes := []clientv3.Op{e.registration(lease)}
	e.mu.Lock()
	if e.report != nil {
		data, _ := json.Marshal(e.report) // plain fields cannot fail
		writes, e.report = append(writes, clientv3.OpPut(e.prefix+progressKey, string(data), clientv3.WithLease(lease))), nil
	}
	e.mu.Unlock()
	_, err := e.client.Txn(ctx).Then(writes...).Commit()
	return err
}

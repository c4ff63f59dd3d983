package control

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"warmfront/router/internal/failover"
	"warmfront/router/internal/node"
)

// This file finds out before a failover whether the replicas would take REPLICAOF.

const rightsInterval = 30 * time.Second

// rights is what a watcher last learned of that.
type rights struct {
	missing string // why a replica cannot be promoted, or ""
	next    time.Time
}

// forbidden reports whether a server has refused a command as such: the user may not run it, or it is disabled.
func forbidden(err error) bool {
	reply, replied := errors.AsType[redis.Error](err)
	return replied && (strings.HasPrefix(reply.Error(), "NOPERM") || strings.HasPrefix(reply.Error(), "ERR unknown command"))
}

// checkRights sends REPLICAOF with a port that is no number. A server checks rights before
// arguments, so that changes nothing. ACL DRYRUN would itself need the rights in question.
func (w *watcher) checkRights(ctx context.Context, round *failover.Round) {
	if round.Primary.Reach != node.Answered || round.Whole() != nil || round.Shard.Switch != "" || time.Now().Before(w.rights.next) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, superviseInterval*2)
	defer cancel()
	w.rights = rights{}
	for i, addr := range round.Shard.Replicas {
		if round.Replicas[i].Reach != node.Answered || !w.config.Current().Failover {
			continue
		}
		w.rights.next = time.Now().Add(rightsInterval)
		if err := w.clients.Admin(addr).Do(ctx, "REPLICAOF", failover.ParkHost, "rights-check").Err(); forbidden(err) {
			w.rights.missing = fmt.Sprintf("%s cannot be promoted, since it refuses REPLICAOF (%v); give `shard-user` +@admin, or set `failover no`", addr, err)
		}
	}
}

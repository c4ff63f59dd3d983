package move

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

const (
	// syncTime is a little more than a log under everysec takes to begin its next sync.
	syncTime     = 1300 * time.Millisecond
	pollInterval = 20 * time.Millisecond
)

// Shortfall says why a key would be less safe on a pair's destination than on its source, or is "".
func Shortfall(t *topology.Topology, pair topology.Pair, healths []Health) string {
	from, to, source, destination := &healths[pair.From], &healths[pair.To], &t.Shards[pair.From], &t.Shards[pair.To]
	isNew := t.Layout.Member(destination.Name) == nil && !destination.Switched
	switch {
	case from.AppendOnly && !to.AppendOnly:
		return fmt.Sprintf("shard %s has no append-only log, and %s has", destination.Name, source.Name)
	case from.SavePoints && !to.AppendOnly && !to.SavePoints:
		return fmt.Sprintf("shard %s saves nothing to disk, and %s does", destination.Name, source.Name)
	case len(from.InStep) > 0 && len(destination.Replicas) == 0:
		return fmt.Sprintf("shard %s has no replica, and %s has", destination.Name, source.Name)
	case len(to.InStep) == 0 && len(destination.Replicas) > 0 && (isNew || len(from.InStep) > 0):
		return fmt.Sprintf("no replica of shard %s has synchronised", destination.Name)
	}
	return ""
}

// Secure returns once all that a shard holds now would outlast its restart or failover, as
// far as anything does. conn leads to its primary.
func Secure(ctx context.Context, fleet Fleet, t *topology.Topology, shard int, conn node.Conn) error {
	began, health := time.Now(), fleet.Probe(ctx, t, shard)
	if health.Unusable != nil {
		return &node.Lost{Addr: t.Shards[shard].Primary, Err: health.Unusable}
	}
	info, err := awaitInfo(ctx, conn, func(node.Info) bool { return true })
	switch {
	case err != nil:
	case health.AppendOnly:
		err = awaitLog(ctx, conn)
	case health.SavePoints || hasSnapshot(info):
		err = snapshot(ctx, conn)
	}
	if err != nil || len(t.Shards[shard].Replicas) == 0 {
		return err
	}
	// One that lags for longer than failover-max-loss is not promoted.
	deadline := began.Add(fleet.Settings().FailoverMaxLoss + time.Second)
	for ctx.Err() == nil {
		now := fleet.Probe(ctx, t, shard)
		behind := slices.ContainsFunc(now.InStep, func(offset int64) bool { return offset < health.Offset })
		if now.Unusable == nil && !behind && (len(now.InStep)+now.Lapsed == len(t.Shards[shard].Replicas) || time.Now().After(deadline)) {
			break
		}
		wait(ctx, nil, pollInterval)
	}
	_, err = node.Ask(ctx, conn, "DBSIZE") // it is still the same run
	return err
}

// hasSnapshot reports whether a server has written or loaded one in this run, and so would load one at its next start.
func hasSnapshot(info node.Info) bool {
	if info.Text("rdb_saves") != "" {
		return info.Int("rdb_saves")+info.Int("rdb_last_load_keys_loaded") > 0
	}
	// Redis 6.2 counts neither. Until it saves, it gives its start as the time of the last save.
	started := info.Int("server_time_usec")/1e6 - info.Int("uptime_in_seconds")
	background := info.Text("rdb_last_bgsave_time_sec")
	return background != "" && background != "-1" || info.Int("rdb_last_save_time") > started+1
}

// awaitInfo returns INFO once that meets a condition.
func awaitInfo(ctx context.Context, conn node.Conn, condition func(node.Info) bool) (node.Info, error) {
	for ; ; wait(ctx, nil, pollInterval) {
		reply, err := node.Ask(ctx, conn, "INFO")
		if info := node.Info(reply.Str); err != nil || condition(info) {
			return info, err
		}
	}
}

func awaitLog(ctx context.Context, conn node.Conn) error {
	idle := func(info node.Info) bool {
		return info.Int("aof_pending_bio_fsync")+info.Int("aof_rewrite_in_progress")+info.Int("aof_rewrite_scheduled") == 0
	}
	if _, err := awaitInfo(ctx, conn, idle); err != nil {
		return err
	}
	wait(ctx, nil, syncTime)
	info, err := awaitInfo(ctx, conn, idle)
	if err == nil && info.Text("aof_last_write_status") != "ok" {
		return errors.New("it cannot write its log")
	}
	return err
}

func snapshot(ctx context.Context, conn node.Conn) error {
	for command := []string{"BGSAVE"}; ; wait(ctx, nil, pollInterval) {
		replies, err := conn.Do(ctx, command)
		if err != nil {
			return err
		}
		if node.Refuses(replies[0], "already in progress") || node.Refuses(replies[0], "child process is active") {
			continue // that one is of an earlier moment
		}
		if err := node.Check(command, replies[0]); err != nil {
			return err
		}
		info, err := awaitInfo(ctx, conn, func(info node.Info) bool { return info.Int("rdb_bgsave_in_progress") == 0 })
		if err == nil && info.Text("rdb_last_bgsave_status") != "ok" {
			wait(ctx, nil, syncTime) // each attempt may be a fork
			return errors.New("it cannot write a snapshot")
		}
		return err
	}
}

package persist

import (
	"time"

	"warmfront/internal/config"
	"warmfront/internal/server/info"
)

// never is INFO's duration for something that has not happened.
const never = -1

// Report adds INFO's Persistence section.
func (k *Keeper) Report(report *info.Report) {
	if !report.Wants("Persistence") {
		return
	}
	settings := k.Config.Current()
	s := report.Section("Persistence")
	s.Bool("loading", k.Loading())
	s.Bool("async_loading", false)
	s.Int("rdb_changes_since_last_save", k.unsavedChanges())
	s.Bool("rdb_bgsave_in_progress", k.saving() || k.running(transferJob))
	s.Int("rdb_last_save_time", k.lastSave.Unix())
	s.Text("rdb_last_bgsave_status", status(k.saves.err))
	s.Int("rdb_last_bgsave_time_sec", k.saves.seconds())
	s.Int("rdb_current_bgsave_time_sec", k.secondsRunning(saveJob))
	s.Int("rdb_saves", k.savesBegun)
	s.Count("rdb_last_load_keys_expired", k.lastSkipped)
	s.Count("rdb_last_load_keys_loaded", k.lastLoaded)
	s.Bool("aof_enabled", settings.AppendOnly)
	s.Bool("aof_rewrite_in_progress", k.running(rewriteJob))
	s.Bool("aof_rewrite_scheduled", k.rewriteWanted || (settings.AppendOnly && k.logIsDetached() && !k.running(rewriteJob)))
	s.Int("aof_last_rewrite_time_sec", k.rewrites.seconds())
	s.Int("aof_current_rewrite_time_sec", k.secondsRunning(rewriteJob))
	s.Text("aof_last_bgrewrite_status", status(k.rewrites.err))
	s.Int("aof_rewrites", k.rewrites.count)
	s.Count("aof_rewrites_consecutive_failures", k.rewrites.failures)
	s.Text("aof_last_write_status", status(k.logError(settings)))
	if log := k.log.Load(); log != nil {
		stats := log.Stats()
		s.Int("aof_current_size", stats.Size)
		s.Int("aof_base_size", stats.BaseSize)
		s.Bool("aof_pending_rewrite", k.rewriteWanted)
		s.Count("aof_buffer_length", stats.Unwritten)
		s.Bool("aof_pending_bio_fsync", stats.Syncing || (stats.Overdue && settings.AppendFsync != config.FsyncNo))
		s.Int("aof_delayed_fsync", stats.DelayedSyncs)
	} else if settings.AppendOnly {
		s.Bool("aof_pending_bio_fsync", true) // the log has yet to be opened
	}
	k.reportSetAside(s)
	if k.Loading() {
		k.progress.report(s)
	}
}

func (p *progress) report(s *info.Section) {
	done, total := p.done.Load(), p.total.Load()
	s.Int("loading_start_time", p.started.Unix())
	s.Int("loading_total_bytes", total)
	s.Int("loading_loaded_bytes", done)
	s.Float("loading_loaded_perc", 100*float64(done)/float64(max(total, 1)), 2)
	s.Int("loading_eta_seconds", int64(time.Since(p.started).Seconds()*float64(total-done)/float64(max(done, 1))))
}

func status(err error) string {
	if err != nil {
		return "err"
	}
	return "ok"
}

func (o *outcome) seconds() int64 {
	if o.ended.IsZero() {
		return never
	}
	return int64(o.took / time.Second)
}

func (k *Keeper) secondsRunning(kind jobKind) int64 {
	if !k.running(kind) {
		return never
	}
	return int64(time.Since(k.job.started) / time.Second)
}

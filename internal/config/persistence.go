package config

import (
	"errors"
	"time"
)

// FsyncPolicy says when the append-only log is synced to disk.
type FsyncPolicy string

// The values of appendfsync.
const (
	FsyncEverySec FsyncPolicy = "everysec"
	FsyncAlways   FsyncPolicy = "always"
	FsyncNo       FsyncPolicy = "no"
)

// SavePoint takes a snapshot once After has passed and Changes writes were made.
type SavePoint struct {
	After   time.Duration
	Changes int64
}

func (p SavePoint) words() []string {
	return []string{decimal(int64(p.After / time.Second)), decimal(p.Changes)}
}

// Persistence is snapshots and the append-only log.
type Persistence struct {
	Save                     []SavePoint
	DBFilename               string
	RDBCompression           bool
	StopWritesOnBgsaveError  bool
	AppendOnly               bool
	AppendFilename           string
	AppendDirname            string
	AppendFsync              FsyncPolicy
	NoAppendFsyncOnRewrite   bool
	AutoAOFRewritePercentage int
	AutoAOFRewriteMinSize    int64
	AOFLoadTruncated         bool
}

func (p *Persistence) directives() []directive {
	return []directive{
		declare("save", storing, live, savePoints(&p.Save), "3600 1 300 100 60 10000",
			"Takes a snapshot once SECONDS have passed and CHANGES writes were made; `\"\"` never does."),
		declare("dbfilename", storing, protected, fileName(&p.DBFilename), "dump.rdb", "Name of the snapshot in `dir`."),
		declare("rdbcompression", storing, live, boolean(&p.RDBCompression), "yes", "Compresses strings in snapshots."),
		declare("stop-writes-on-bgsave-error", storing, live, boolean(&p.StopWritesOnBgsaveError), "yes",
			"Refuses writes while the last snapshot has failed."),
		declare("appendonly", storing, live, boolean(&p.AppendOnly), "no", "Keeps the append-only log.").inUp("yes"),
		declare("appendfilename", storing, fixed, fileName(&p.AppendFilename), "appendonly.aof", "Stem of the log's file names."),
		declare("appenddirname", storing, fixed, fileName(&p.AppendDirname), "appendonlydir", "Name of the log's directory in `dir`."),
		declare("appendfsync", storing, live, oneOf(&p.AppendFsync, FsyncEverySec, FsyncAlways, FsyncNo), "everysec",
			"Syncs the log once a second, before each reply, or when the system chooses."),
		declare("no-appendfsync-on-rewrite", storing, live, boolean(&p.NoAppendFsyncOnRewrite), "no", "Skips syncs while a snapshot is written."),
		declare("auto-aof-rewrite-percentage", storing, live, integer(&p.AutoAOFRewritePercentage, 0, maxInt32), "100",
			"Growth since the last rewrite that starts the next; 0 never starts one."),
		declare("auto-aof-rewrite-min-size", storing, live, size(&p.AutoAOFRewriteMinSize, 0, maxInt64), "64mb", "Smallest log that is rewritten by itself."),
		declare("aof-load-truncated", storing, live, boolean(&p.AOFLoadTruncated), "yes", "Cuts a torn tail off the log at the start, rather than stopping."),
	}
}

func savePoints(field *[]SavePoint) value {
	list := repeated(field, "SECONDS CHANGES", 2, func(words []string) (SavePoint, error) {
		after, afterErr := parseInteger(words[0], 1, maxInt32)
		changes, changesErr := parseInteger(words[1], 0, maxInt64)
		return SavePoint{After: time.Duration(after) * time.Second, Changes: changes}, errors.Join(afterErr, changesErr)
	})
	add := list.set
	list.set = func(words []string) error {
		if add(words) != nil {
			return errors.New("Invalid save parameters")
		}
		return nil
	}
	return list
}

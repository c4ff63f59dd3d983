package config

import (
	"errors"
	"time"

	"warmfront/internal/format/rdb"
)

// FsyncPolicy says when the append-only log is synced to disk.
type FsyncPolicy string

// The values of appendfsync.
const (
	FsyncEverySec FsyncPolicy = "everysec"
	FsyncAlways   FsyncPolicy = "always"
	FsyncNo       FsyncPolicy = "no"
)

// RDBFormat names the server that a node's files are written for.
type RDBFormat string

// The values of rdb-format.
const (
	ForRedis   RDBFormat = "redis"
	ForValkey  RDBFormat = "valkey"
	ForRedis62 RDBFormat = "redis-6.2"
)

// Reader returns the newest version that the server reads.
func (f RDBFormat) Reader() rdb.Version {
	switch f {
	case ForValkey:
		return rdb.VersionValkey9
	case ForRedis62:
		return rdb.Version62
	default:
		return rdb.Version74
	}
}

// ReplayPolicy says what follows when a command from a log or a primary cannot be applied.
type ReplayPolicy string

// The values of replay-errors.
const (
	ReplayStop ReplayPolicy = "stop"
	ReplaySkip ReplayPolicy = "skip"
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
	RDBFormat                RDBFormat
	StopWritesOnBgsaveError  bool
	AppendOnly               bool
	AppendFilename           string
	AppendDirname            string
	AppendFsync              FsyncPolicy
	NoAppendFsyncOnRewrite   bool
	AutoAOFRewritePercentage int
	AutoAOFRewriteMinSize    int64
	AOFLoadTruncated         bool
	ReplayErrors             ReplayPolicy
}

func (p *Persistence) directives() []directive {
	return []directive{
		declare("save", storing, live, savePoints(&p.Save), "3600 1 300 100 60 10000",
			"Takes a snapshot once SECONDS have passed and CHANGES writes were made; `\"\"` never does."),
		declare("dbfilename", storing, protected, fileName(&p.DBFilename), "dump.rdb", "Name of the snapshot in `dir`."),
		declare("rdbcompression", storing, live, boolean(&p.RDBCompression), "yes", "Compresses strings in snapshots."),
		declare("rdb-format", storing, live, oneOf(&p.RDBFormat, ForRedis, ForValkey, ForRedis62), "redis",
			"The server that snapshots are written for. `redis` and `valkey` differ only while a hash field has a TTL."),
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
		declare("replay-errors", storing, live, oneOf(&p.ReplayErrors, ReplayStop, ReplaySkip), "stop",
			"Whether a command that cannot be applied stops a replica, or the loading of a log, or is skipped at the cost of its write."),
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

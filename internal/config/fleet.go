package config

import (
	"strings"
	"time"
)

// Placement is the rule that maps keys to shards.
type Placement string

// The values of placement.
const (
	PlaceSlots       Placement = "slots"
	PlaceKetama      Placement = "ketama"
	PlaceModula      Placement = "modula"
	PlaceGoRedisRing Placement = "go-redis-ring"
	PlaceJedis       Placement = "jedis"
)

// CrossShardMulti says what happens to a MULTI whose keys span shards.
type CrossShardMulti string

// The values of cross-shard-multi.
const (
	MultiRefuse CrossShardMulti = "refuse"
	MultiSplit  CrossShardMulti = "split"
)

// MisplacedKeys says what a start does about keys that its placement would not find.
type MisplacedKeys string

// The values of misplaced-keys.
const (
	MisplacedRefuse MisplacedKeys = "refuse"
	MisplacedRepair MisplacedKeys = "repair"
	MisplacedIgnore MisplacedKeys = "ignore"
)

// Fleet is a proxy's shards, the placement of keys on them, and how both change.
type Fleet struct {
	LocalShards int // how many storage nodes `warmfront up` starts
	Shards      []Shard
	Pins        []Pin
	DBPins      []DBPin
	Placement   Placement
	Adoption
	MisplacedKeys    MisplacedKeys
	Twemproxy        string // FILE[:POOL]
	Etcd             []string
	EtcdPrefix       string
	EtcdUser         string
	EtcdPassword     string
	Sentinel         []string
	SentinelUser     string
	SentinelPassword string
	Cluster          []string
	ClusterEmulation bool
	CrossShardMulti  CrossShardMulti
	GatherMaxSize    int64
	ReadFromReplicas bool
	Failover         bool
	FailoverRefused  time.Duration
	FailoverSilent   time.Duration
	FailoverMaxLoss  time.Duration // 0 is no bound
	ShardMarks       bool
	VerifyLoneShards bool
	ReshardRate      int // keys a second; 0 is unlimited

	ReshardDropFieldTTLs bool
}

// Pin keeps the keys that start with Prefix on one shard.
type Pin struct{ Prefix, Shard string }

func (p Pin) words() []string { return []string{p.Prefix, p.Shard} }

// DBPin keeps a database on one shard.
type DBPin struct {
	DB    int
	Shard string
}

func (p DBPin) words() []string { return []string{decimal(p.DB), p.Shard} }

func (f *Fleet) directives() []directive {
	pins := repeated(&f.Pins, "PREFIX SHARD", 2, func(words []string) (Pin, error) {
		return Pin{Prefix: words[0], Shard: words[1]}, checkShardName(words[1])
	})
	dbPins := repeated(&f.DBPins, "N SHARD", 2, func(words []string) (DBPin, error) {
		db, err := parseInteger(words[0], 0, maxInt32)
		if err != nil {
			return DBPin{}, err
		}
		return DBPin{DB: int(db), Shard: words[1]}, checkShardName(words[1])
	})
	shards := repeated(&f.Shards, shardSyntax, 1, func(words []string) (Shard, error) { return ParseShard(words[0]) })
	addresses := func(field *[]string) value { return wordList(field, "HOST:PORT...", checkAddress) }
	return []directive{
		declare("shards", Up, fixed, integer(&f.LocalShards, 1, 256), "3", "Storage shards to start. Those that `dir` already holds are always started; further ones join by `warmfront shard add`."),
		declare("shard", Proxy, fixed, shards, "", "A shard. Seeds the stored topology on the first start; afterwards the stored one rules."),
		declare("pin", proxying, fixed, pins, "", "Keeps the keys that start with PREFIX on one shard."),
		declare("pin-db", proxying, fixed, dbPins, "", "Keeps database N on one shard."),
		declare("placement", Proxy, fixed, oneOf(&f.Placement, PlaceSlots, PlaceKetama, PlaceModula, PlaceGoRedisRing, PlaceJedis), "slots",
			"How keys map to shards. All but `slots` adopt an existing fleet in place."),
		declare("misplaced-keys", proxying, fixed, oneOf(&f.MisplacedKeys, MisplacedRefuse, MisplacedRepair, MisplacedIgnore), "refuse",
			"What a start does if its topology is new or out of date, and would not find keys that the shards have: stop, move them, or serve without them."),
		declare("twemproxy", Proxy, fixed, text(&f.Twemproxy, "FILE[:POOL]"), "", "Takes servers, hashing and listen address from a twemproxy file."),
		declare("etcd", Proxy, fixed, wordList(&f.Etcd, "ENDPOINT...", checkEndpoint), "", "The etcd cluster that holds the topology of several proxies."),
		declare("etcd-prefix", Proxy, fixed, text(&f.EtcdPrefix, "KEY"), "/warmfront", "Prefix of this fleet's keys in etcd."),
		declare("etcd-user", Proxy, fixed, text(&f.EtcdUser, "NAME"), "", "The proxy's user in etcd, who must read and write the keys under `etcd-prefix`."),
		declare("etcd-password", Proxy, secret, text(&f.EtcdPassword, "PASSWORD"), "", "Its password."),
		declare("sentinel", Proxy, fixed, addresses(&f.Sentinel), "", "Sentinels that say which node is each shard's primary."),
		declare("sentinel-user", Proxy, fixed, text(&f.SentinelUser, "NAME"), "", "The proxy's ACL user on those Sentinels."),
		declare("sentinel-password", Proxy, secret, text(&f.SentinelPassword, "PASSWORD"), "", "Password of those Sentinels."),
		declare("cluster", Proxy, fixed, addresses(&f.Cluster), "", "Nodes of a Redis Cluster to stand in front of."),
		declare("cluster-emulation", proxying, live, boolean(&f.ClusterEmulation), "no", "Answers CLUSTER commands as a cluster of one node, for cluster clients."),
		declare("cross-shard-multi", proxying, live, oneOf(&f.CrossShardMulti, MultiRefuse, MultiSplit), "refuse",
			"`split` runs a MULTI that spans shards as one transaction on each, atomic only within each."),
		declare("gather-max-size", proxying, live, size(&f.GatherMaxSize, 0, maxInt64), "64mb",
			"Most data fetched for one command whose keys span shards, such as SINTER."),
		declare("read-from-replicas", Proxy, live, boolean(&f.ReadFromReplicas), "no", "Sends reads to replicas, which may lag."),
		declare("failover", Proxy, live, boolean(&f.Failover), "yes", "Promotes a replica when a primary is lost."),
		declare("failover-after-refused", Proxy, live, duration(&f.FailoverRefused, time.Millisecond), "1s",
			"A primary that refuses connections this long is lost."),
		declare("failover-after-silent", Proxy, live, duration(&f.FailoverSilent, time.Millisecond), "5s", "A primary that is silent this long is lost."),
		declare("failover-max-loss", Proxy, live, duration(&f.FailoverMaxLoss, 0), "10s",
			"The most that an automatic failover may lose: the writes of this long before the primary went. 0 is no bound."),
		declare("shard-marks", proxying, fixed, boolean(&f.ShardMarks), "yes",
			"Keeps a function library on each shard that says whose data it is, and how recent."),
		declare("verify-lone-shards", proxying, live, boolean(&f.VerifyLoneShards), "yes",
			"Stops a shard without replicas that restarts without its data. With no, it is served as it comes back, as suits a cache."),
		declare("reshard-rate", proxying, live, integer(&f.ReshardRate, 0, maxInt32), "0", "Most keys moved a second; 0 is no limit."),
		declare("reshard-drop-field-ttls", proxying, live, boolean(&f.ReshardDropFieldTTLs), "no",
			"Lets a move or repair take a hash to a shard that cannot expire its fields, which then stay for ever."),
	}
}

// checkEndpoint accepts HOST:PORT, alone or as an http or https URL.
func checkEndpoint(endpoint string) error {
	return checkAddress(strings.TrimPrefix(strings.TrimPrefix(endpoint, "http://"), "https://"))
}

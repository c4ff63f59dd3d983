package proxy

// Where things are. Files that share a beginning belong together.
//
//	server, loop, client   a proxy, one of its event loops, one connection; client.Execute is the way in
//	request, placement     a command that awaits its reply; the shard of its keys
//	hot*                   commands on one key, and the hot tier
//	split*, gather*        commands with keys on several shards
//	scatter, keyless       a plan for several shards; commands for the whole fleet
//	scan, randomkey        those of them that list keys
//	publish, wait*         others of them that need more
//	transaction*, watch    MULTI and WATCH
//	block*, script*        commands that wait; scripts and functions
//	loan                   a link that one client has to itself
//	reroute*, gate*        taking a new table; holding commands while keys or primaries change
//	replicas               read-from-replicas
//	cluster*               in front of a Redis Cluster, and posing as one
//	info, config           INFO and CONFIG
//	shardadmin, http       WARMFRONT SHARD and INFO shards; what the HTTP port shows

package config

// EvictionPolicy is Redis's name for the choice of keys to evict.
type EvictionPolicy string

// Memory is the engine's budget and how it keeps within it.
type Memory struct {
	MaxMemory        int64
	MaxMemoryPolicy  EvictionPolicy
	MaxMemorySamples int
	LFULogFactor     int
	LFUDecayTime     int // minutes
}

func (m *Memory) directives() []directive {
	policy := oneOf(&m.MaxMemoryPolicy, "volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl",
		"allkeys-lru", "allkeys-lfu", "allkeys-random", "noeviction")
	return []directive{
		declare("maxmemory", storing, live, size(&m.MaxMemory, 0, maxInt64), "0", "Memory for the data of each storage node; 0 is no limit."),
		declare("maxmemory-policy", storing, live, policy, "noeviction", "Which keys are evicted at `maxmemory`."),
		declare("maxmemory-samples", storing, live, integer(&m.MaxMemorySamples, 1, maxInt32), "5", "Keys sampled for each eviction."),
		declare("lfu-log-factor", storing, live, integer(&m.LFULogFactor, 0, maxInt32), "10", "How slowly LFU counters grow."),
		declare("lfu-decay-time", storing, live, integer(&m.LFUDecayTime, 0, maxInt32), "1",
			"Idle minutes that lower an LFU counter by one; 0 never lowers it."),
	}
}

package control

import (
	"fmt"
	"slices"
	"strconv"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/format/mark"
	"warmfront/router/internal/topology"
)

// This file keeps apart the twemproxy pools that share servers, each in its own database.

// pool is a mark's Pool: the one database that a fleet answers for, or "" for all.
type pool string

func poolOf(settings *config.Store, t *topology.Topology) pool {
	if !t.Layout.IsPool() {
		return ""
	}
	return pool(strconv.Itoa(settings.Current().DefaultDB))
}

func (p pool) has(db int) bool { return p == "" || string(p) == strconv.Itoa(db) }

// databases returns those sizes that are the pool's.
func (p pool) databases(sizes map[int]int64) map[int]int64 {
	own := map[int]int64{}
	for db, size := range sizes {
		if p.has(db) {
			own[db] = size
		}
	}
	return own
}

// marks leaves out those of other pools, which say nothing of this one's keys.
func (p pool) marks(t *topology.Topology, marks []mark.Mark) []mark.Mark {
	return slices.DeleteFunc(slices.Clone(marks), func(m mark.Mark) bool {
		return p != "" && m.Pool != "" && m.Pool != string(p) && m.Fleet != t.Fleet
	})
}

// checkNeighbours objects to a repair that would move keys which another pool may own.
func (j *repairJob) checkNeighbours(strayDBs []int) {
	own := poolOf(j.config, j.topology)
	for _, db := range strayDBs {
		marked := func(m mark.Mark) bool { return m.Fleet != j.topology.Fleet && m.Pool == strconv.Itoa(db) }
		foreign := !own.has(db)
		for i := range j.healths {
			foreign = foreign || own == "" && db != j.config.Current().DefaultDB && slices.ContainsFunc(j.healths[i].Marks, marked)
		}
		if foreign {
			j.object(fleetstatus.Identity, fmt.Sprintf("the strays in database %d may be the keys of another twemproxy pool, "+
				"which would no longer find them", db))
		}
	}
}

package keys

import (
	"math"

	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

func parseDBNumber(arg []byte, complaint core.Error) (int, error) {
	db, err := core.IntBetween(arg, math.MinInt32, math.MaxInt32, complaint)
	return int(db), err
}

func hasDB(c *core.Call, db int) bool { return 0 <= db && db < c.Options().Databases }

func parseDB(c *core.Call, arg []byte) (int, error) {
	db, err := parseDBNumber(arg, "")
	if err == nil && !hasDB(c, db) {
		return 0, core.ErrDBRange
	}
	return db, err
}

func dbSize(c *core.Call) error {
	c.Out.Int(int64(c.Table().Len()))
	return nil
}

// flush takes constant time whether SYNC or ASYNC: the collector frees the memory.
func flush(c *core.Call) error {
	if !command.IsFlushMode(c.Args[1:]) {
		return core.ErrSyntax
	}
	if c.Spec.ID == command.FlushAll {
		c.FlushAll()
	} else {
		c.FlushDB()
	}
	c.Out.OK()
	return nil
}

func swapDB(c *core.Call) error {
	first, err := parseDBNumber(c.Args[1], "ERR invalid first DB index")
	if err != nil {
		return err
	}
	second, err := parseDBNumber(c.Args[2], "ERR invalid second DB index")
	if err != nil {
		return err
	}
	if !hasDB(c, first) || !hasDB(c, second) {
		return core.ErrDBRange
	}
	c.SwapDB(first, second)
	c.Out.OK()
	return nil
}

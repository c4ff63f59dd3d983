package geo

import (
	"slices"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/zsets"
)

func locate(set *zsets.ZSet, member []byte) (point, bool) {
	score, found := set.Score(member)
	return pointOf(score), found
}

// geoAdd turns GEOADD into the ZADD that it stands for.
func geoAdd(c *core.Call) error {
	const placeWords = 3
	var onlyNew, onlyOld bool
	places := c.Args[2:]
	for ; len(places) > 0 && (core.Is(places[0], "nx") || core.Is(places[0], "xx") || core.Is(places[0], "ch")); places = places[1:] {
		onlyNew, onlyOld = onlyNew || core.Is(places[0], "nx"), onlyOld || core.Is(places[0], "xx")
	}
	if len(places) == 0 || len(places)%placeWords != 0 || onlyNew && onlyOld {
		return core.ErrSyntax
	}
	args := append(make([][]byte, 0, len(c.Args)), c.Args[:len(c.Args)-len(places)]...)
	for place := range slices.Chunk(places, placeWords) {
		p, err := parsePoint(c, place[0], place[1])
		if err != nil {
			return err
		}
		args = append(args, c.Decimal(int64(scoreOf(p))), place[2])
	}
	return zsets.Add(c, args)
}

func geoPos(c *core.Call) error {
	set, err := core.Read[*zsets.ZSet](c, c.Args[1])
	c.Out.Array(len(c.Args[2:]))
	for _, member := range c.Args[2:] {
		if p, found := locate(set, member); found {
			writePoint(c, p)
		} else {
			c.Out.NullArray()
		}
	}
	return err
}

func geoHash(c *core.Call) error {
	set, err := core.Read[*zsets.ZSet](c, c.Args[1])
	c.Out.Array(len(c.Args[2:]))
	for _, member := range c.Args[2:] {
		if p, found := locate(set, member); found {
			text := p.geohash()
			c.Out.Bulk(text[:])
		} else {
			c.Out.Null()
		}
	}
	return err
}

func geoDist(c *core.Call) (err error) {
	unit := 1.0
	switch optional := c.Args[4:]; len(optional) {
	case 0:
	case 1:
		if unit, err = parseUnit(c, optional[0]); err != nil {
			return err
		}
	default:
		return core.ErrSyntax
	}
	set, err := core.Read[*zsets.ZSet](c, c.Args[1])
	from, fromFound := locate(set, c.Args[2])
	to, toFound := locate(set, c.Args[3])
	if fromFound && toFound {
		writeDistance(c.Out, distance(from, to)/unit)
	} else {
		c.Out.Null()
	}
	return err
}

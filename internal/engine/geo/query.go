package geo

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/zsets"
)

// Orders of results, as factors on a comparison of distances.
const (
	unsorted   = 0
	ascending  = 1
	descending = -1
)

// query is the arguments of any of the six search commands.
type query struct {
	shape
	set  *zsets.ZSet // nil if the key is missing
	unit float64     // metres

	order int
	count int64 // 0 for all
	first bool  // ANY: stop at the first count matches

	withDistance, withHash, withPoint bool

	destination   []byte
	store         bool
	storeDistance bool

	// What GEOSEARCH has been given so far.
	fromMember, fromPoint, byRadius bool
}

// isGeoSearch tells GEOSEARCH and GEOSEARCHSTORE from the GEORADIUS commands.
func isGeoSearch(c *core.Call) bool {
	return c.Spec.ID == command.GeoSearch || c.Spec.ID == command.GeoSearchStore
}

func (q *query) parse(c *core.Call) (err error) {
	args := c.Args[1:]
	if c.Spec.ID == command.GeoSearchStore {
		q.store, q.destination, args = true, args[0], args[1:]
	}
	if q.set, err = core.Read[*zsets.ZSet](c, args[0]); err != nil {
		return err
	}
	args, err = q.parseFixedArguments(c, args[1:])
	for err == nil && len(args) > 0 {
		var used int
		used, err = q.parseOption(c, args)
		args = args[used:]
	}
	if err != nil {
		return err
	}
	if q.count > 0 && q.order == unsorted && !q.first {
		q.order = ascending
	}
	return q.check(c)
}

// parseFixedArguments reads the centre and radius of the GEORADIUS commands, and returns what follows.
func (q *query) parseFixedArguments(c *core.Call, args [][]byte) (rest [][]byte, err error) {
	switch id := c.Spec.ID; {
	case isGeoSearch(c):
		return args, nil
	case id == command.GeoRadius || id == command.GeoRadiusRO:
		q.center, err = parsePoint(c, args[0], args[1])
		args = args[2:]
	case q.set == nil:
		return args[3:], nil
	default:
		err = q.centerOn(c, args[0])
		args = args[1:]
	}
	if err != nil {
		return nil, err
	}
	return args[2:], q.parseRadius(c, args[0], args[1])
}

func (q *query) centerOn(c *core.Call, member []byte) error {
	var found bool
	switch q.center, found = locate(q.set, member); {
	case found || q.set == nil:
		return nil
	case c.Level().ValkeyGeoErrors():
		return core.Error("ERR member " + core.Printable(member) + " does not exist")
	}
	return core.Error("ERR could not decode requested zset member")
}

func (q *query) parseRadius(c *core.Call, radiusArg, unit []byte) (err error) {
	radius, ok := c.ParseFloat(radiusArg)
	switch {
	case !ok:
		return core.Error("ERR need numeric radius")
	case radius < 0:
		return core.Error("ERR radius cannot be negative")
	}
	q.unit, err = parseUnit(c, unit)
	q.halfWidth, q.halfHeight, q.byRadius = radius*q.unit, radius*q.unit, true
	return err
}

func (q *query) parseBox(c *core.Call, widthArg, heightArg, unit []byte) (err error) {
	width, widthOK := c.ParseFloat(widthArg)
	height, heightOK := c.ParseFloat(heightArg)
	switch {
	case !widthOK:
		return core.Error("ERR need numeric width")
	case !heightOK:
		return core.Error("ERR need numeric height")
	case width < 0 || height < 0:
		return core.Error("ERR height or width cannot be negative")
	}
	q.unit, err = parseUnit(c, unit)
	q.halfWidth, q.halfHeight, q.box = width/2*q.unit, height/2*q.unit, true
	return err
}

func (q *query) parseOption(c *core.Call, args [][]byte) (used int, err error) {
	switch name := args[0]; {
	case q.parseFlag(c, name):
		return 1, nil
	case len(args) > 1 && core.Is(name, "count"):
		if q.count, err = core.Int(args[1]); err == nil && q.count <= 0 {
			err = core.Error("ERR COUNT must be > 0")
		}
		return 2, err
	case isGeoSearch(c):
		return q.parseRegion(c, args)
	case len(args) > 1 && c.Spec.Is(command.FlagWrite) && (core.Is(name, "store") || core.Is(name, "storedist")):
		q.store, q.destination, q.storeDistance = true, args[1], core.Is(name, "storedist")
		return 2, nil
	}
	return 0, core.ErrSyntax
}

func (q *query) parseFlag(c *core.Call, name []byte) (known bool) {
	switch {
	case core.Is(name, "withdist"):
		q.withDistance = true
	case core.Is(name, "withhash"):
		q.withHash = true
	case core.Is(name, "withcoord"):
		q.withPoint = true
	case core.Is(name, "any"):
		q.first = true
	case core.Is(name, "asc"):
		q.order = ascending
	case core.Is(name, "desc"):
		q.order = descending
	case core.Is(name, "storedist") && c.Spec.ID == command.GeoSearchStore:
		q.storeDistance = true
	default:
		return false
	}
	return true
}

func (q *query) parseRegion(c *core.Call, args [][]byte) (used int, err error) {
	switch name := args[0]; {
	case len(args) > 2 && core.Is(name, "bypolygon") && !q.fromMember && !q.fromPoint && !q.byRadius && !q.box:
		used, err = q.parsePolygon(c, args[1:])
		return 1 + used, err
	case q.corners != nil: // which is both centre and extent
	case len(args) > 1 && core.Is(name, "frommember") && !q.fromPoint:
		q.fromMember = true
		return 2, q.centerOn(c, args[1])
	case len(args) > 2 && core.Is(name, "fromlonlat") && !q.fromMember:
		q.fromPoint = true
		q.center, err = parsePoint(c, args[1], args[2])
		return 3, err
	case len(args) > 2 && core.Is(name, "byradius") && !q.box:
		return 3, q.parseRadius(c, args[1], args[2])
	case len(args) > 3 && core.Is(name, "bybox") && !q.byRadius:
		return 4, q.parseBox(c, args[1], args[2], args[3])
	}
	return 0, core.ErrSyntax
}

// extras counts what is to be told of each result besides its name.
func (q *query) extras() (n int) {
	for _, wanted := range [...]bool{q.withDistance, q.withHash, q.withPoint} {
		if wanted {
			n++
		}
	}
	return n
}

func (q *query) check(c *core.Call) error {
	const incompatible = " is not compatible with WITHDIST, WITHHASH and WITHCOORD options"
	switch shapeless := isGeoSearch(c) && q.corners == nil && !q.byRadius && !q.box; {
	case q.store && q.extras() > 0 && c.Level().EarlyGeoSyntax():
		return core.Error("ERR STORE option in GEORADIUS is not compatible with WITHDIST, WITHHASH and WITHCOORDS options")
	case q.store && q.extras() > 0 && isGeoSearch(c):
		return core.Error("ERR GEOSEARCHSTORE" + incompatible)
	case q.store && q.extras() > 0:
		return core.Error("ERR STORE option in GEORADIUS" + incompatible)
	case isGeoSearch(c) && q.corners == nil && !q.fromMember && !q.fromPoint:
		return core.Error("ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for " + string(c.Args[0]))
	case shapeless && c.Level().ValkeyGeoErrors():
		return core.Error("ERR exactly one of BYRADIUS, BYBOX and BYPOLYGON can be specified for " + string(c.Args[0]))
	case shapeless:
		return core.Error("ERR exactly one of BYRADIUS and BYBOX can be specified for " + string(c.Args[0]))
	case q.first && q.count == 0:
		return core.Error("ERR the ANY argument requires COUNT argument")
	}
	return nil
}

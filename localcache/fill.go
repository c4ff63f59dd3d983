package localcache

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"time"

	"warmfront/internal/engine/hashes"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
)

const (
	// smallString is how much of a string is fetched without asking for its size.
	smallString = 4 << 10
	// maxInlineDecode is the largest value that is decoded on the loop.
	maxInlineDecode = 16 << 10
	// maxMeasures bounds the rounds spent on a key that keeps growing or changing type.
	maxMeasures = 2
	// maxGrowth is how many times the ceiling a decoded value may take here, where it
	// is laid out differently than on the shard.
	maxGrowth = 2
)

// fill fetches one copy. All reads that miss meanwhile wait for the same fill.
//
// A key expected to be a string is fetched at once, by a GETRANGE whose end keeps
// a surprise small. Any other, and a string that proves longer, is first measured
// by TYPE and MEMORY USAGE. A collection is then fetched by DUMP. Each fetch starts
// with PTTL, which also makes the shard track the key.
type fill struct {
	cache    *Cache
	entry    *entry
	measures int

	sentAt     int64
	generation uint64
	ttl        int64 // PTTL's reply
	// fieldExpiresAt is a time by which no field of a hash has expired.
	fieldExpiresAt int64
	// spoiled says that the key was invalidated after PTTL's reply. An earlier
	// invalidation is about a write that the fill has seen.
	spoiled bool
}

// refill makes sure that a fill of e is under way, or reports that none may be.
func (c *Cache) refill(e *entry, now int64) bool {
	if e.fill != nil {
		return true
	}
	if c.whyNoFill(e, now) != "" {
		return false
	}
	e.fill = &fill{cache: c, entry: e, fieldExpiresAt: math.MaxInt64}
	e.feed.due = append(e.feed.due, e.fill)
	e.feed.flushSoon()
	return true
}

// whyNoFill returns why e may not be filled now, or "".
func (c *Cache) whyNoFill(e *entry, now int64) string {
	switch f := e.feed; {
	case now < f.anyKey.until:
		return f.anyKey.reason
	case now < e.rest.until:
		return e.rest.reason
	case e.collection && now < f.collections.until:
		return f.collections.reason
	case f.closed || f.stalled:
		return "the shard is slow to answer"
	case c.tier.voidUntil.Load() == suspended:
		return "databases are being swapped"
	}
	return ""
}

func (f *fill) start() {
	if f.entry.collection {
		f.measure()
	} else {
		f.fetchString(max(2*f.entry.size, smallString))
	}
}

// ask sends one command about the key. Its reply goes to then, unless the fill
// has ended. An error reply other than WRONGTYPE ends it.
func (f *fill) ask(then func(reply resp.Value), name string, args ...[]byte) {
	f.entry.feed.send(f.entry.db, link.Func(func(frame []byte) {
		if f.entry.fill != f {
			return
		}
		reply, _ := resp.Decode(frame) // the link has scanned it
		switch {
		case link.Failed(frame):
			f.abandon()
		case f.entry.feed.selectError != "":
			f.failed("SELECT", f.entry.feed.selectError)
		case reply.IsError() && !bytes.HasPrefix(reply.Str, []byte("WRONGTYPE")):
			f.failed(name, string(reply.Str))
		default:
			then(reply)
		}
	}), append([][]byte{[]byte(name)}, args...)...)
}

func (f *fill) failed(name, text string) {
	feed, why := f.entry.feed, "it refused "+name+": "+text
	switch {
	case !isLasting(text):
		f.entry.pauseFor(time.Second, f.cache.host.Time(), "the shard refused "+name+": "+text)
	case name == "SELECT":
		feed.refuse(&f.entry.rest, "keys in some databases", why)
	case name == "PTTL" || name == "GETRANGE" || name == "GET":
		feed.refuse(&feed.anyKey, "keys", why)
	case name == "HPTTL":
		feed.refuse(&f.entry.rest, "hashes whose fields expire", why)
	default:
		feed.refuse(&feed.collections, "collections and long strings", why)
		f.entry.collection = true
	}
	f.abandon()
}

// abandon ends the fill without a copy.
func (f *fill) abandon() {
	f.entry.fill, f.entry.feed.stalled = nil, false
	f.cache.forwardWaiting(f.entry, nil)
}

// decline abandons the fill, and leaves the key alone for a growing time.
func (f *fill) decline(reason string) {
	f.entry.backOff(f.cache.host.Time(), reason)
	f.abandon()
}

const reasonTooLarge = "larger than hot-max-value, or than half a loop's share of hot-memory"

func (f *fill) measure() {
	if f.measures++; f.measures > maxMeasures {
		f.decline(reasonWrittenOften)
		return
	}
	e := f.entry
	var kind string
	f.ask(func(reply resp.Value) { kind = string(reply.Str) }, "TYPE", e.key)
	usage := [][]byte{[]byte("USAGE"), e.key}
	if e.uneven {
		usage = append(usage, []byte("SAMPLES"), []byte("0"))
	}
	f.ask(func(reply resp.Value) { f.measured(kind, reply.Int) }, "MEMORY", usage...)
}

func (f *fill) measured(kind string, size int64) {
	e := f.entry
	// A value that is too large is measured again next time, not fetched in part.
	e.size, e.collection = size, true
	switch {
	case size > f.cache.settings.maxValue():
		f.decline(reasonTooLarge)
	case kind == "string" || kind == "none":
		e.collection = false
		f.fetchString(max(size, smallString))
	case kind == "hash" || kind == "list" || kind == "set" || kind == "zset":
		f.askTTL()
		f.ask(f.dumped, "DUMP", e.key)
	default:
		f.decline("its type, " + kind + ", is not copied")
	}
}

func (f *fill) askTTL() {
	f.sentAt = f.cache.host.Now()
	f.cache.stats.Fills++
	f.ask(func(reply resp.Value) {
		f.ttl, f.generation, f.spoiled = reply.Int, f.entry.feed.generation, false
	}, "PTTL", f.entry.key)
}

// PTTL's replies that are not a time.
const ttlNone, ttlNoKey = -1, -2

func (f *fill) fetchString(limit int64) {
	limit = min(limit, f.cache.settings.maxValue())
	f.askTTL()
	f.ask(func(reply resp.Value) {
		switch {
		case reply.IsError() || int64(len(reply.Str)) > limit:
			f.measure()
		case f.ttl == ttlNoKey:
			f.finish(nil)
		case len(reply.Str) == 0:
			f.ask(f.gotString, "GET", f.entry.key) // GETRANGE says the same of a key that has just gone
		default:
			f.gotString(reply)
		}
	}, "GETRANGE", f.entry.key, []byte("0"), strconv.AppendInt(nil, limit, 10))
}

func (f *fill) gotString(reply resp.Value) {
	if f.entry.size = int64(len(reply.Str)); reply.Null || reply.IsError() || f.entry.size > f.cache.settings.maxValue() {
		f.abandon()
		return
	}
	f.finish(&keyspace.Record{Type: keyspace.String, Packed: reply.Str})
}

func (f *fill) dumped(reply resp.Value) {
	c := f.cache
	switch {
	case reply.Null || f.ttl == ttlNoKey:
		f.abandon() // it has gone since it was measured
		return
	case int64(len(reply.Str)) > c.settings.maxValue():
		f.underestimated()
		return
	}
	var result decoding
	c.engine.SetLevel(f.entry.feed.server.Level())
	payload, options := reply.Str, c.engine.Options().KeepingEncoding(reply.Str)
	result.err = errors.New("decoding one ended in a panic") // unless DecodeDump returns
	decode := func() {
		result.record, result.err = c.engine.DecodeDump(payload, &options)
		result.firstToExpire = hashes.StripDeadlines(&result.record)
	}
	finish := func() { f.decoded(&result) }
	if max(int64(len(payload)), f.entry.size) <= maxInlineDecode {
		decode()
		finish()
		return
	}
	payload = bytes.Clone(payload)
	c.host.Background(decode, finish)
}

// decoding is what a DUMP payload turned out to hold.
type decoding struct {
	record        keyspace.Record
	firstToExpire []byte // a field's name, or nil
	err           error
}

func (f *fill) decoded(result *decoding) {
	c, e := f.cache, f.entry
	switch size := sizeOf(&result.record); {
	case e.fill != f:
	case errors.Is(result.err, rdb.ErrDumpEnvelope):
		e.feed.refuse(&e.feed.collections, "collections and long strings", "its DUMP format is unknown: "+result.err.Error())
		f.abandon()
	case result.err != nil:
		e.feed.refuse(&e.rest, "values of some kinds", "their DUMP format is unknown: "+result.err.Error())
		f.abandon()
	case size > c.settings.budget/2 || size/maxGrowth > c.settings.maxValue():
		f.underestimated()
	default:
		if result.firstToExpire == nil {
			f.finish(&result.record)
		} else {
			f.timeField(result.firstToExpire, &result.record)
		}
	}
}

const reasonFieldsExpire = "its fields expire faster than it can be copied"

// timeField ends the copy of a hash when the first of its fields expires. A deadline in a
// DUMP is a time on the shard's clock, so the shard is asked how long that is from now.
// The copy itself keeps no deadlines, and no command that reports them is answered here.
func (f *fill) timeField(field []byte, record *keyspace.Record) {
	askedAt := f.cache.host.Now()
	f.ask(func(reply resp.Value) {
		switch {
		case f.spoiled:
			f.finish(record) // which drops it, and counts the write
		case len(reply.Elems) != 1 || endOfLife(askedAt, max(reply.Elems[0].Int, 0)) <= f.cache.host.Time():
			f.decline(reasonFieldsExpire)
		default:
			f.fieldExpiresAt = endOfLife(askedAt, reply.Elems[0].Int)
			f.finish(record)
		}
	}, "HPTTL", f.entry.key, []byte("FIELDS"), []byte("1"), field)
}

// underestimated declines a value that the shard measured from a sample of its
// elements, and found smaller than it is.
func (f *fill) underestimated() {
	f.entry.uneven = true
	f.decline(reasonTooLarge)
}

func sizeOf(record *keyspace.Record) int64 {
	if record.Object != nil {
		return int64(record.Object.Size())
	}
	return int64(len(record.Packed))
}

// finish makes the fetched value, or its absence if record is nil, the key's copy.
func (f *fill) finish(record *keyspace.Record) {
	c, e, now := f.cache, f.entry, f.cache.host.Time()
	expiresAt := min(endOfLife(f.sentAt, f.ttl), f.fieldExpiresAt)
	if f.spoiled || f.generation != e.feed.generation || now >= expiresAt {
		e.closeAccount(now)
		f.abandon()
		return
	}
	if record != nil {
		if !c.makeRoom(sizeOf(record)) {
			f.decline("hot-memory is full")
			return
		}
		c.engine.Install(e.db, e.key, *record)
	}
	c.stats.Keys++
	e.fill, e.held = nil, true
	e.generation, e.filledAt, e.expiresAt, e.touchedAt = f.generation, f.sentAt, expiresAt, now
	c.noteClusterFill(e, record == nil)
	e.feed.confirm(f.sentAt)
	c.makeRoom(0)
}

// endOfLife is a time by which a key or field is still there. The shard announces an
// expiry late, so the TTL is counted from when it was asked for, less the
// millisecond that the shard's clock may hide.
func endOfLife(askedAt, ttl int64) int64 {
	const millisecond = int64(time.Millisecond)
	if ttl == ttlNone || ttl == ttlNoKey || ttl > (math.MaxInt64-askedAt)/millisecond {
		return math.MaxInt64
	}
	return askedAt + (ttl-1)*millisecond
}

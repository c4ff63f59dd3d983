package core

import (
	"math"

	"warmfront/internal/engine/keyspace"
)

// Every entry has 24 bits of access history. Under an LFU policy they are the
// minute of the last access (16 bits) and a logarithmic counter (8 bits); under
// any other, the second of the last access. Both clocks wrap around.
const (
	accessMask      = 1<<24 - 1
	counterBits     = 8
	firstFrequency  = 5 // gives a new key time to be used before it is evicted
	millisPerMinute = 60 * millisPerSecond
)

func (e *Engine) minute() uint16 { return uint16(e.now / millisPerMinute) }

func (e *Engine) frequencyAccess(frequency int) uint32 {
	return uint32(e.minute())<<counterBits | uint32(frequency)
}

func (e *Engine) firstAccess() uint32 {
	if e.options.Policy.IsLFU() {
		return e.frequencyAccess(firstFrequency)
	}
	return e.lruClock
}

// accessFrom builds access bits from what RESTORE or a file says; a negative number says nothing.
func (e *Engine) accessFrom(idleSeconds int64, frequency int) uint32 {
	switch lfu := e.options.Policy.IsLFU(); {
	case lfu && frequency >= 0:
		return e.frequencyAccess(min(frequency, math.MaxUint8))
	case !lfu && idleSeconds >= 0:
		return (e.lruClock - uint32(min(idleSeconds, accessMask))) & accessMask
	}
	return e.firstAccess()
}

func (e *Engine) touch(entry keyspace.Entry) {
	if !e.options.Policy.IsLFU() {
		entry.SetAccess(e.lruClock)
		return
	}
	frequency := e.frequency(entry)
	odds := uint64(max(frequency-firstFrequency, 0)*e.options.LFULogFactor + 1)
	if frequency < math.MaxUint8 && e.random.Uint64N(odds) == 0 {
		frequency++
	}
	entry.SetAccess(e.frequencyAccess(frequency))
}

// frequency returns the counter, less one for each decay period since the last access.
func (e *Engine) frequency(entry keyspace.Entry) int {
	access := entry.Access()
	frequency := int(uint8(access))
	if minutes := int(e.minute() - uint16(access>>counterBits)); minutes > 0 && e.options.LFUDecayTime > 0 {
		frequency -= minutes / e.options.LFUDecayTime
	}
	return max(frequency, 0)
}

func (e *Engine) idleSeconds(entry keyspace.Entry) int64 {
	return int64((e.lruClock - entry.Access()) & accessMask)
}

// Frequency returns the LFU counter of an entry. It has meaning under an LFU policy.
func (c *Call) Frequency(entry keyspace.Entry) int { return c.engine.frequency(entry) }

// IdleSeconds returns the time since an entry was used. It has no meaning under an LFU policy.
func (c *Call) IdleSeconds(entry keyspace.Entry) int64 { return c.engine.idleSeconds(entry) }

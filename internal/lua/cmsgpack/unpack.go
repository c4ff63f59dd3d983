package cmsgpack

import (
	"math"

	"warmfront/internal/lua/vm"
)

const (
	maxUnpackDepth = 4000
	// maxPreallocated bounds the room reserved on the word of a declared length.
	maxPreallocated = 16
)

// unpack reads up to limit values from offset on, and returns them after the offset
// of the next, or -1 at the end. With neither given it returns just the values.
func unpack(c vm.Call, limit, offset int) int {
	data, whole := c.Text(1), limit == 0 && offset == 0
	if offset < 0 || limit < 0 {
		panic(c.Errorf("Invalid request to unpack with offset of %d and limit of %d.", offset, len(data)))
	}
	if offset > len(data) {
		panic(c.Errorf("Start offset %d greater than input length %d.", offset, len(data)))
	}
	u := unpacker{call: c, rest: data[offset:]}
	var values []vm.Value
	for u.rest != "" && (whole || len(values) < limit) {
		if len(values) == vm.MaxResults {
			panic(c.Errorf("stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)"))
		}
		values = append(values, u.value(0))
	}
	if whole {
		return c.Return(values...)
	}
	next := len(data) - len(u.rest)
	if u.rest == "" {
		next = -1
	}
	return c.Return(vm.Number(next)) + c.Return(values...)
}

type unpacker struct {
	call vm.Call
	rest string
}

func (u *unpacker) take(count uint64) string {
	if count > uint64(len(u.rest)) {
		panic(u.call.Errorf("Missing bytes in input."))
	}
	taken := u.rest[:count]
	u.rest = u.rest[count:]
	return taken
}

func (u *unpacker) unsigned(width uint64) (number uint64) {
	for _, octet := range []byte(u.take(width)) {
		number = number<<8 | uint64(octet)
	}
	return number
}

func (u *unpacker) value(depth int) vm.Value {
	if u.call.Work(1); depth > maxUnpackDepth {
		panic(u.call.Errorf("stack overflow (MessagePack input is nested too deeply)"))
	}
	switch code := u.unsigned(1); {
	case code < codeShortMap || code >= codeNegative:
		return vm.Number(int8(code))
	case code < codeShortArray:
		return u.mapping(code-codeShortMap, depth)
	case code < codeShortString:
		return u.array(code-codeShortArray, depth)
	case code < codeNil:
		return vm.String(u.take(code - codeShortString))
	case code >= codeMap16:
		return u.mapping(u.unsigned(2<<(code-codeMap16)), depth)
	case code >= codeArray16:
		return u.array(u.unsigned(2<<(code-codeArray16)), depth)
	case code >= codeString8:
		return vm.String(u.take(u.unsigned(1 << (code - codeString8))))
	default:
		return u.scalar(code)
	}
}

func (u *unpacker) scalar(code uint64) vm.Value {
	const widths = 4
	switch {
	case code == codeNil:
		return vm.Nil()
	case code == codeFalse || code == codeTrue:
		return vm.Bool(code == codeTrue)
	case code == codeFloat32:
		return vm.Number(math.Float32frombits(uint32(u.unsigned(4))))
	case code == codeFloat64:
		return vm.Number(math.Float64frombits(u.unsigned(8)))
	case code >= codeUint8 && code < codeUint8+widths:
		return vm.Number(int64(u.unsigned(1 << (code - codeUint8)))) // the top half turns negative, as in Redis
	case code >= codeInt8 && code < codeInt8+widths:
		width := uint64(1) << (code - codeInt8)
		unused := 64 - 8*width
		return vm.Number(int64(u.unsigned(width)<<unused) >> unused)
	}
	panic(u.call.Errorf("Bad data format in input."))
}

// array keeps nil items in place, so that the length counts up to the last value.
func (u *unpacker) array(count uint64, depth int) vm.Value {
	table := u.call.NewTable(int(min(count, maxPreallocated)), 0)
	for index := range int(count) {
		table.RawSetInt(index+1, u.value(depth+1))
	}
	return table
}

func (u *unpacker) mapping(count uint64, depth int) vm.Value {
	table := u.call.NewTable(0, int(min(count, maxPreallocated)))
	for range count {
		u.call.Set(table, u.value(depth+1), u.value(depth+1))
	}
	return table
}

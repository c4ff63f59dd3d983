package rdb

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

var (
	// ErrDumpEnvelope is Redis's complaint about a DUMP payload's footer.
	ErrDumpEnvelope = errors.New("DUMP payload version or checksum are wrong")
	// ErrNoLayout is wrapped by the error for a value that a version cannot hold.
	ErrNoLayout = errors.New("no layout for the value")
)

// SealDump appends the footer of Version70, which makes body a DUMP payload. The
// body of DUMP is a Type and a value; that of FUNCTION DUMP is Function records.
func SealDump(body []byte) []byte { return SealDumpAs(body, Version70) }

// SealDumpAs is SealDump for any version.
func SealDumpAs(body []byte, version Version) []byte {
	body = binary.LittleEndian.AppendUint16(body, uint16(version))
	return binary.LittleEndian.AppendUint64(body, Checksum(0, body))
}

// OpenDump verifies that a payload is intact and of a known version, and returns its
// body. For a value use OpenPayload, as the meaning of its first byte depends on the version.
func OpenDump(payload []byte) ([]byte, error) {
	p, err := OpenPayload(payload)
	if err != nil || !p.Version.Known() {
		return nil, ErrDumpEnvelope
	}
	return payload[:len(payload)-dumpFooterSize], nil
}

// Payload is a DUMP payload taken apart. It borrows the payload's bytes.
type Payload struct {
	Version Version
	// Layout has a Since of zero if this package does not know it.
	Layout Type
	// Value is what follows the layout's byte.
	Value []byte
}

// PeekPayload takes a payload of any version apart, without verifying its checksum.
func PeekPayload(payload []byte) (Payload, error) {
	versionAt := len(payload) - dumpFooterSize
	if versionAt < 0 {
		return Payload{}, ErrDumpEnvelope
	}
	p := Payload{Version: Version(binary.LittleEndian.Uint16(payload[versionAt:])), Layout: typeUnknown}
	if versionAt > 0 {
		p.Layout, p.Value = p.Version.layout(payload[0]), payload[1:versionAt:versionAt]
	}
	return p, nil
}

// OpenPayload is PeekPayload for a payload that is intact. Its version need not be Known.
func OpenPayload(payload []byte) (Payload, error) {
	checksumAt := len(payload) - checksumSize
	if len(payload) < dumpFooterSize || binary.LittleEndian.Uint64(payload[checksumAt:]) != Checksum(0, payload[:checksumAt]) {
		return Payload{}, ErrDumpEnvelope
	}
	return PeekPayload(payload)
}

// Reseal returns a value's payload for a server whose own version is target, with the
// value's bytes unchanged: payload itself if the server takes it, or else a copy with
// another footer. The error wraps ErrNoLayout if the server lacks the layout; see Convert.
func Reseal(payload []byte, target Version) ([]byte, error) {
	p, err := PeekPayload(payload)
	if err == nil && target.Reads(p.Version) {
		return payload, nil
	}
	if p, err = OpenPayload(payload); err != nil {
		return nil, err
	}
	if !target.Holds(p.Layout) {
		return nil, noLayout(p.Layout, target)
	}
	return SealDumpAs(slices.Clip(payload[:len(payload)-dumpFooterSize]), target), nil
}

// Convert is Reseal, but lays the value out afresh where the server lacks its layout, as
// Encoder.Convert does. The error wraps ErrNoLayout if that would lose a field's TTL.
func Convert(payload []byte, target Version) ([]byte, error) {
	resealed, err := Reseal(payload, target)
	if !errors.Is(err, ErrNoLayout) {
		return resealed, err
	}
	p, _ := PeekPayload(payload) // Reseal has opened it
	layout, err := p.Layout.In(target)
	if err != nil {
		return nil, err
	}
	var e Encoder
	e.Layout(layout)
	d := NewDecoder(p.Value)
	if e.Convert(d, p.Layout, layout); d.Err() != nil {
		return nil, fmt.Errorf("the DUMP payload is damaged %w", d.Err())
	}
	return SealDumpAs(e.Buf, target), nil
}

func noLayout(t Type, target Version) error {
	if t.HasFieldTTLs() {
		return fmt.Errorf("RDB version %v has %w, a hash whose fields expire", target, ErrNoLayout)
	}
	return fmt.Errorf("RDB version %v has %w", target, ErrNoLayout)
}

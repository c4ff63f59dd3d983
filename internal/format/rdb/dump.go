package rdb

import (
	"encoding/binary"
	"errors"
)

// ErrDumpEnvelope is Redis's complaint about a DUMP payload's footer.
var ErrDumpEnvelope = errors.New("DUMP payload version or checksum are wrong")

// SealDump appends the version and checksum that make body a DUMP payload. The
// body of DUMP is a Type and a value; that of FUNCTION DUMP is Function records.
func SealDump(body []byte) []byte {
	body = binary.LittleEndian.AppendUint16(body, Version)
	return binary.LittleEndian.AppendUint64(body, Checksum(0, body))
}

// OpenDump verifies a payload's version and checksum and returns its body.
func OpenDump(payload []byte) ([]byte, error) {
	if len(payload) < dumpFooterSize {
		return nil, ErrDumpEnvelope
	}
	versionAt, checksumAt := len(payload)-dumpFooterSize, len(payload)-checksumSize
	if binary.LittleEndian.Uint16(payload[versionAt:]) > MaxVersion ||
		binary.LittleEndian.Uint64(payload[checksumAt:]) != Checksum(0, payload[:checksumAt]) {
		return nil, ErrDumpEnvelope
	}
	return payload[:versionAt], nil
}

package listpack

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// errCorrupt is wrapped by every error from Validate.
var errCorrupt = errors.New("corrupt listpack")

// Validate checks every byte of an untrusted listpack's structure. After it
// succeeds, no walk in either direction leaves the slice.
func Validate(lp []byte) error {
	if len(lp) < EmptySize || int(binary.LittleEndian.Uint32(lp)) != len(lp) {
		return fmt.Errorf("%w: its header does not give its size of %d bytes", errCorrupt, len(lp))
	}
	if lp[End(lp)] != terminator {
		return fmt.Errorf("%w: it has no end mark", errCorrupt)
	}
	count := 0
	for pos := First; pos < End(lp); pos = Next(lp, pos) {
		if !wellFormed(lp[pos:End(lp)]) {
			return fmt.Errorf("%w: bad entry at byte %d", errCorrupt, pos)
		}
		count++
	}
	if declared := int(binary.LittleEndian.Uint16(lp[countOffset:])); declared != unknownCount && declared != count {
		return fmt.Errorf("%w: it declares %d entries and holds %d", errCorrupt, declared, count)
	}
	return nil
}

// wellFormed reports whether rest begins with a whole entry.
func wellFormed(rest []byte) bool {
	tag := rest[0]
	if tag > tagInt64 || len(rest) < 2 || tag == tagString32 && len(rest) < 5 {
		return false
	}
	_, body := measure(rest, 0)
	end := body + trailerSize(body)
	if end > len(rest) {
		return false
	}
	var trailer [5]byte
	return string(rest[body:end]) == string(appendTrailer(trailer[:0], body))
}

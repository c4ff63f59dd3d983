package command

import (
	"encoding/binary"
	"strings"
)

// Lookup runs once per request, so it neither lower-cases the name into a buffer
// nor walks it. The first and last four bytes, with the case bit forced on, make
// a fingerprint that is hashed into an open table. For a name of up to eight
// letters, the fingerprint and the length are the whole name; only longer names,
// and those with punctuation, are then compared byte by byte.

const (
	indexBits       = 11
	indexSize       = 1 << indexBits
	fingerprintSize = 8
	topLevel        = endOfIDs // the parent of commands that have none
)

type slot struct {
	fingerprint uint64
	id, parent  ID
	length      uint16 // 0 in a free slot
	verify      bool
}

var index = buildIndex()

func buildIndex() *[indexSize]slot {
	slots := new([indexSize]slot)
	for spec := range All() {
		word := spec.word()
		entry := slot{
			fingerprint: fingerprint([]byte(word)), id: spec.ID, parent: topLevel, length: uint16(len(word)),
			verify: len(word) > fingerprintSize || strings.ContainsAny(word, "_-"),
		}
		if spec.Parent != nil {
			entry.parent = spec.Parent.ID
		}
		position := home(entry.fingerprint, entry.parent)
		for slots[position%indexSize].length != 0 {
			position++
		}
		slots[position%indexSize] = entry
	}
	return slots
}

// fingerprint needs a name that is not empty.
func fingerprint(name []byte) uint64 {
	const caseBits = 0x2020202020202020
	n := len(name)
	if n >= 4 {
		return uint64(binary.LittleEndian.Uint32(name)) | uint64(binary.LittleEndian.Uint32(name[n-4:]))<<32 | caseBits
	}
	return uint64(name[0]) | uint64(name[n/2])<<8 | uint64(name[n-1])<<16 | caseBits
}

func home(fingerprint uint64, parent ID) uint64 {
	const goldenRatio = 0x9e3779b97f4a7c15
	return (fingerprint + uint64(parent)) * goldenRatio >> (64 - indexBits)
}

func find(parent ID, name []byte) *Spec {
	if len(name) == 0 {
		return nil
	}
	wanted := fingerprint(name)
	for position := home(wanted, parent); ; position++ {
		entry := &index[position%indexSize]
		if entry.fingerprint == wanted && int(entry.length) == len(name) && entry.parent == parent {
			if spec := &table[entry.id]; !entry.verify || IsWord(name, spec.word()) {
				return spec
			}
		}
		if entry.length == 0 {
			return nil
		}
	}
}

// Lookup finds the command or subcommand that a request names, in any letter
// case, or returns nil. A container named alone is returned itself.
func Lookup(args [][]byte) *Spec {
	if len(args) == 0 {
		return nil
	}
	spec := find(topLevel, args[0])
	if spec == nil || spec.Subcommands == nil || len(args) == 1 {
		return spec
	}
	return find(spec.ID, args[1])
}

// ByName finds "get" or "client|list", in any letter case, or returns nil.
func ByName(name string) *Spec {
	first, second, isSubcommand := strings.Cut(name, "|")
	spec := find(topLevel, []byte(first))
	if spec == nil || !isSubcommand {
		return spec
	}
	return find(spec.ID, []byte(second))
}

// IsWord reports whether arg is the lower-case word, in any ASCII letter case.
func IsWord(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, char := range arg {
		if 'A' <= char && char <= 'Z' {
			char += 'a' - 'A'
		}
		if char != word[i] {
			return false
		}
	}
	return true
}

// IsFlushMode reports whether the options of a flush are none, SYNC or ASYNC.
func IsFlushMode(options [][]byte) bool {
	return len(options) == 0 || len(options) == 1 && (IsWord(options[0], "sync") || IsWord(options[0], "async"))
}

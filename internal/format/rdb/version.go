package rdb

import "strconv"

// Version numbers a format: the layouts and opcodes that a file or payload may use.
// The numbers are not one line, so ask Reads and Holds rather than compare them.
type Version uint16

// The versions that are told apart, each named for the release that brought it.
// All of them are read, and so is every one before Version62.
const (
	Version62      Version = 9  // also Redis 5 and 6.0
	Version70      Version = 10 // what is written unless the data or the reader needs another
	Version72      Version = 11 // also Valkey 7.2 and 8
	Version74      Version = 12 // also Redis 8.0
	VersionValkey9 Version = 80
)

// Family is a line of format versions. Redis and Valkey agree up to version 11, and
// neither reads the other's later ones.
type Family uint8

// The families.
const (
	Redis Family = iota
	Valkey
)

// Newest returns the family's newest version that this package reads and writes.
func (f Family) Newest() Version {
	if f == Valkey {
		return VersionValkey9
	}
	return Version74
}

// VersionOf returns the version that a release reads and writes. Valkey's release is
// its valkey_version. For one newer than this package it gives the newest known.
func VersionOf(family Family, major, minor int) Version {
	atLeast := func(wantMajor, wantMinor int) bool {
		return major > wantMajor || major == wantMajor && minor >= wantMinor
	}
	switch {
	case family == Valkey && atLeast(9, 0):
		return VersionValkey9
	case family == Redis && atLeast(7, 4):
		return Version74
	case family == Valkey || atLeast(7, 2):
		return Version72
	case atLeast(7, 0):
		return Version70
	}
	return Version62
}

// Family returns the line that v belongs to. The versions that both share count as Redis's.
func (v Version) Family() Family {
	if v >= VersionValkey9 {
		return Valkey
	}
	return Redis
}

// Known reports whether this package reads v.
func (v Version) Known() bool { return v <= Version74 || v == VersionValkey9 }

// Reads reports whether a server whose own version is v accepts data that is marked as other.
func (v Version) Reads(other Version) bool {
	return other <= v && (other <= Version72 || other.Family() == v.Family())
}

// Holds reports whether v defines a layout.
func (v Version) Holds(t Type) bool { return t.Since() != 0 && v.Reads(t.Since()) }

// HoldsFieldTTLs reports whether v has a layout for a hash whose fields expire.
func (v Version) HoldsFieldTTLs() bool { return v >= Version74 }

// Oldest returns the version in which to write for a server whose own version is v: the
// one that the most others read too. Data with field TTLs needs the newest of v's family,
// even if that server cannot read it.
func (v Version) Oldest(fieldTTLs bool) Version {
	if fieldTTLs {
		return v.Family().Newest()
	}
	return min(v, Version70)
}

// String gives the number, and the release that brought it.
func (v Version) String() string {
	number := strconv.Itoa(int(v))
	switch v {
	case Version62:
		return number + " (Redis 6.2)"
	case Version70:
		return number + " (Redis 7.0)"
	case Version72:
		return number + " (Redis 7.2, Valkey 8)"
	case Version74:
		return number + " (Redis 7.4)"
	case VersionValkey9:
		return number + " (Valkey 9)"
	}
	return number
}

// Since returns the oldest version that defines t, but none before Version62.
// It is zero if no known version does.
func (t Type) Since() Version {
	switch {
	case t <= TypeModule2, t >= TypeHashZipmap && t <= TypeStreamListpacks:
		return Version62
	case t >= TypeHashListpack && t <= TypeStreamListpacks2:
		return Version70
	case t == TypeSetListpack, t == TypeStreamListpacks3:
		return Version72
	case t >= TypeHashMetadataPreGA && t <= TypeHashListpackEx:
		return Version74
	case t == TypeValkeyHash:
		return VersionValkey9
	}
	return 0
}

// HasFieldTTLs reports whether t is a layout of a hash whose fields expire.
func (t Type) HasFieldTTLs() bool { return t.Since().HoldsFieldTTLs() }

// IsModule reports whether t is a module's value, which only that module can read.
func (t Type) IsModule() bool { return t == TypeModule || t == TypeModule2 }

// typeUnknown stands for a byte to which its version gives no meaning.
const typeUnknown Type = 127

// valkeyHashByte is how Valkey writes TypeValkeyHash.
const valkeyHashByte = 22

// layout returns what a type byte means in data of version v.
func (v Version) layout(b byte) Type {
	switch t := Type(b); {
	case t <= TypeStreamListpacks3:
		return t
	case v.Family() == Valkey && b == valkeyHashByte:
		return TypeValkeyHash
	case v.Family() == Redis && v.HoldsFieldTTLs() && t <= TypeHashListpackEx:
		return t
	}
	return typeUnknown
}

// Layout appends the byte that says how the next value is laid out.
func (e *Encoder) Layout(t Type) {
	if t == TypeValkeyHash {
		t = valkeyHashByte
	}
	e.Byte(byte(t))
}

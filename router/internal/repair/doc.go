// Package repair finds strays, the keys that lie on another shard than the placement
// gives, and brings them home under live traffic.
//
// No proxy touches a stray, but clients may write its name at home at any moment. So a
// stray is copied home only where that name is free. If the name holds another value, that
// one has been served and keeps it, and the stray is copied to a conflict name. The original
// is deleted last, once the copy is as safe as it was, and only if it has not changed.
// A pass that is interrupted leaves at worst a key in two places, which the next resolves.
//
// Each value belongs to one goroutine.
package repair

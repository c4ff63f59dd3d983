// Package transfer moves keys from one server to another, while any number of other
// processes do the same and may die or stall at any point.
//
// It rests on one rule that the proxies keep: no command touches a moving key on the
// giving server, and none touches it on the taking one until the giver is known to lack it.
// A batch then takes these steps:
//
//  1. WATCH the keys on the taker, and see that it has room and lacks them.
//  2. List them as Sending on the giver, and DUMP them.
//  3. RESTORE them on the taker and list them as Received, in one transaction.
//  4. Remove them from the giver, or rename them to their Kept names.
//
// A mover that is overtaken has its transaction aborted, so it cannot bring back a key that
// a client has deleted since. One that dies leaves two copies, which the next one tells by
// the lists from two different keys of one name. The lists and the kept originals are
// hidden keys, so they share the fate of a server's data: after a restart or a failover
// they say what that data still has. Package move draws the conclusions.
//
// Servers differ in the payloads that they read. A Fit finds out by a trial, once for each
// layout, and converts those that need it. A key that is large, or has no payload that the taker
// reads, is rebuilt there by commands. One that cannot go either way is a Misfit, and stays.
//
// MIGRATE would be simpler, but it stalls the giver for the whole transfer, deadlocks two
// servers that swap keys, needs the servers to reach and trust each other, and after a
// timeout may still write.
//
// A Transfer belongs to one goroutine, as its connections do.
package transfer

// Package move carries out the move that a topology stores. It reaches the store and the
// shards only through a Fleet, so a simulation runs the same code as a proxy.
//
// Every proxy pulls the keys that its clients' commands need. The controller does the rest:
//
//   - It scans the sources, and moves what is left (scan.go).
//   - It watches both ends (watch.go). Trouble, its end, or a new run of a server takes
//     the move to a new turn.
//   - A turn begins with all commands on moving keys held and all earlier transfers cut
//     off (turn.go). Shards that may have lost writes are compared by the lists that
//     package transfer keeps on them (settle.go), so that each key is again on one side.
//     Then it is stored which side serves.
//   - Now and then it makes all that has moved so far safe on both sides, in logs, snapshots
//     and replicas (checkpoint.go). Only then do the originals and the lists go, and only
//     then is a source empty.
//
// Each step is stored before it is taken and may be taken twice, so any controller can go
// on where another died. Any goroutine may use an Engine.
package move

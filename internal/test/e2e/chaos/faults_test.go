package chaos

import (
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
)

// faults is what strike knows. Moves come most often, so that the others meet one.
const faults = "move failover move kill-shard pause move fill cut restart-proxy move kill silence switch"

// linger lets a fault last for up to twice shard-timeout.
func (f *fleet) linger() { time.Sleep(time.Duration(f.Int64N(int64(2 * shardTimeout)))) }

// strike causes one fault and ends it. A move goes on through the later ones.
func (f *fleet) strike(fault string) {
	s := f.shards[min(f.IntN(shardCount+1), shardCount-1)] // the one that comes and goes twice as often
	n, struck := s.nodes[f.IntN(len(s.nodes))], true
	switch fault {
	case "pause":
		n.Pause()
		f.linger()
		n.Resume()
	case "cut":
		n.relay.Cut()
	case "silence":
		n.relay.Silence()
		f.linger()
		n.relay.Resume()
	case "fill":
		f.direct(n, func(c *testkit.Client) {
			c.Expect("CONFIG SET maxmemory 1", "OK")
			f.linger()
			c.Expect("CONFIG SET maxmemory 0", "OK")
		})
	case "restart-proxy":
		f.restarts.Add(1)
		f.proxy.Restart()
		f.restarts.Add(1)
		f.control.Close()
		f.control = testkit.Dial(f.t, f.proxy.Addr())
	case "move":
		struck = f.move()
	case "switch":
		primary, _ := f.roles(s)
		struck = primary != nil && f.change("FAILOVER", s.name)
	default:
		struck = f.kill(fault, s, n)
	}
	if struck && f.status().Move != nil && fault != "move" {
		f.faults["those in a move"]++
	}
	if struck {
		f.faults[fault]++
	}
}

// kill ends processes of a shard. A failover may lose the last writes, and the clients
// could not tell which; so a primary first stops taking any, until its replica has them all.
func (f *fleet) kill(fault string, s *shard, n *node) bool {
	primary, replica := f.roles(s)
	if primary == nil {
		return false
	}
	if fault != "kill" || n == primary {
		f.direct(primary, func(c *testkit.Client) { c.Expect("CLIENT PAUSE 60000 WRITE", "OK") })
		testkit.Eventually(f.t, "the replica to have every write", func() bool { return f.hasCaughtUp(primary, replica) })
	}
	switch fault {
	case "kill":
		n.Restart()
	case "kill-shard":
		replica.Kill()
		primary.Kill()
		f.linger()
		n.Restart()
		f.linger()
		for _, other := range s.nodes {
			if other != n {
				other.Restart()
			}
		}
	case "failover":
		primary.Kill()
		testkit.Eventually(f.t, "the replica to take over", func() bool {
			status := f.shardStatus(s)
			return status.Name == "" || status.Primary.Addr == replica.relay.Addr() && status.State == fleetstatus.Up
		})
		primary.Restart()
	}
	return true
}

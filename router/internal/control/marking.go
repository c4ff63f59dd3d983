package control

import "context"

// remark looks at every shard now, and returns when it has.
func (p *Plane) remark(ctx context.Context) { p.probeFleet(ctx, p.Topology()) }

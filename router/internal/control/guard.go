package control

import "context"

// Guard is a node.Guard for every connection that carries keys.
func (p *Plane) Guard(string) func(context.Context) error {
	return func(context.Context) error { return nil }
}

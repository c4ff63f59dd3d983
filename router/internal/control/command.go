package control

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
)

// Command runs WARMFRONT SHARD ACTION [ARGUMENT...], and returns its answer as JSON.
func (p *Plane) Command(ctx context.Context, action string, args []string) ([]byte, error) {
	switch strings.ToLower(action) {
	case "list":
		return json.Marshal(p.Topology())
	}
	return nil, fmt.Errorf("%.64q is not an action of WARMFRONT SHARD", action)
}

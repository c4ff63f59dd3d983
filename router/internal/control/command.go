package control

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
)

// Command runs WARMFRONT SHARD with these words, and returns its answer as JSON.
func (p *Plane) Command(ctx context.Context, words []string) ([]byte, error) {
	switch strings.ToLower(words[0]) {
	case "list":
		return json.Marshal(p.Topology())
	}
	return nil, fmt.Errorf("%.64q is not an action of WARMFRONT SHARD", words[0])
}

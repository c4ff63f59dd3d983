package node

import (
	"context"
	"crypto/rand"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	namePrefix = "warmfront"
	idLength   = 12
)

// Identity is one run of a proxy, and the store that it takes its topology from.
//
// Each of its connections is named "warmfront:STORE:PROXY". A probe adds ":EPOCH",
// which makes every node a witness of the newest epoch without storing a key there.
type Identity struct{ Store, Proxy string }

// NewID returns a name for a store or a run of a proxy.
func NewID() string { return rand.Text()[:idLength] }

// Name is what the proxy's connections show in CLIENT LIST.
func (i Identity) Name() string { return namePrefix + ":" + i.Store + ":" + i.Proxy }

func (i Identity) nameAt(epoch uint64) string { return i.Name() + ":" + strconv.FormatUint(epoch, 10) }

// Visitor is a connection from some proxy to a node.
type Visitor struct {
	Identity
	ClientID string
	Addr     string
	Epoch    uint64 // 0 unless it is a probe's connection
	Idle     time.Duration
}

// Visitors shows a node this proxy's epoch, and then lists the connections that
// proxies have to it.
func (c *Clients) Visitors(ctx context.Context, addr string, epoch uint64) ([]Visitor, error) {
	pipeline := c.Admin(addr).Pipeline()
	pipeline.Do(ctx, "CLIENT", "SETNAME", c.self.nameAt(epoch))
	list := pipeline.ClientList(ctx)
	if _, err := pipeline.Exec(ctx); err != nil {
		return nil, fmt.Errorf("cannot list the clients of %s: %w", addr, err)
	}
	var visitors []Visitor
	for line := range strings.Lines(list.Val()) {
		if visitor, ok := parseVisitor(line); ok {
			visitors = append(visitors, visitor)
		}
	}
	return visitors, nil
}

func parseVisitor(line string) (v Visitor, isProxy bool) {
	for field := range strings.FieldsSeq(line) {
		switch name, value, _ := strings.Cut(field, "="); name {
		case "id":
			v.ClientID = value
		case "addr":
			v.Addr = value
		case "idle":
			v.Idle = time.Duration(integer(value)) * time.Second
		case "name":
			parts := append(strings.Split(value, ":"), "")
			if len(parts) < 4 || parts[0] != namePrefix || len(parts[2]) != idLength {
				return v, false
			}
			v.Identity, v.Epoch, isProxy = Identity{Store: parts[1], Proxy: parts[2]}, uint64(integer(parts[3])), true
		}
	}
	return v, isProxy
}

// integer reads a number in a node's report, or gives 0.
func integer(text string) int64 {
	n, _ := strconv.ParseInt(text, 10, 64)
	return n
}

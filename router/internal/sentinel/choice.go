package sentinel

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"warmfront/internal/format/mark"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// Case is the evidence about which node is one shard's primary. A Sentinel's word is not
// enough: it may be a stranger at a reused address, or have been set up with an old primary.
type Case struct {
	Fleet string
	Shard *topology.Shard
	// Known is the group that the shard was last found in. Its name is empty if there is none.
	Known topology.SentinelGroup
	// Seen is the last report of the shard's primary in that role, if this proxy has had one.
	Seen node.Report
	// Probe gives a node's present state.
	Probe func(addr string) node.Report
}

// Accounts picks those that are about the shard: of the group that it is known to be in,
// or else of that with its name, or else of that with its primary. The newest come first.
func (c *Case) Accounts(heard []Group) (accounts []Group) {
	shared := func(g Group) bool { return slices.ContainsFunc(c.Shard.Nodes(), g.Has) }
	for _, matches := range []func(Group) bool{
		func(g Group) bool { return g.Name == c.Known.Name && (g.listed || shared(g)) },
		func(g Group) bool { return g.Name == c.Shard.Name && (g.listed || shared(g)) },
		func(g Group) bool {
			return g.Primary == c.Shard.Primary || c.Known.Name == "" && g.Has(c.Shard.Primary)
		},
	} {
		if accounts = slices.DeleteFunc(slices.Clone(heard), func(g Group) bool { return !matches(g) }); len(accounts) > 0 {
			break
		}
	}
	slices.SortStableFunc(accounts, func(a, b Group) int { return cmp.Or(cmp.Compare(b.Epoch, a.Epoch), len(b.Replicas)-len(a.Replicas)) })
	return accounts
}

// Choose returns the account to go by, if there is one, and why any newer ones are not believed.
func (c *Case) Choose(accounts []Group) (chosen Group, found bool, doubt error) {
	current := c.Probe(c.Shard.Primary)
	for _, account := range accounts {
		err := c.objection(&account, &current)
		if err == nil {
			return account, true, doubt
		}
		if doubt == nil {
			doubt = fmt.Errorf("the Sentinel at %s gives shard %s the primary %s, but %w", account.Source.Addr, c.Shard.Name, account.Primary, err)
		}
	}
	// No Sentinel has told of it, but a demoted primary knows its successor.
	for i := 0; current.Linked && i < len(c.Shard.Replicas); i++ {
		addr := c.Shard.Replicas[i]
		if heir := c.Probe(addr); heir.Reach == node.Answered && !heir.IsReplica && heir.History == current.History && c.descends(&heir) {
			replicas := slices.Clone(c.Shard.Replicas)
			replicas[i] = c.Shard.Primary
			slices.Sort(replicas)
			return Group{Name: c.Known.Name, Primary: addr, Replicas: replicas, Epoch: c.Known.Epoch}, true, nil
		}
	}
	return Group{}, false, doubt
}

var errUnproven = errors.New("nothing shows that it has the shard's latest data; if it has, name it with `warmfront shard set`")

// objection returns why an account's primary is not to be the shard's.
func (c *Case) objection(account *Group, current *node.Report) error {
	named := c.Probe(account.Primary)
	switch {
	case named.IsReplica:
		return errors.New("that is a replica of " + named.Follows)
	case account.Primary == c.Shard.Primary:
		return nil
	case named.Reach != node.Answered:
		return fmt.Errorf("that does not answer: %w", named.Err)
	case named.RunID == current.RunID:
		return nil // under another address
	case c.foreign(&named):
		return errors.New("that does not have this shard's data")
	}
	failedOver := account.Epoch > c.Known.Epoch
	var proven bool
	if current.Reach == node.Answered && !current.IsReplica && (current.Keys > 0 || current.Loading) {
		proven = failedOver && (account.Has(c.Shard.Primary) || named.Earlier == current.History)
	} else {
		proven = c.Known.Name == "" || c.descends(&named) || current.Linked && current.History == named.History ||
			failedOver && (account.Has(c.Shard.Primary) || slices.Contains(c.Shard.Replicas, account.Primary))
	}
	if !proven {
		return errUnproven
	}
	return nil
}

// descends reports whether a node continues the primary's stream from where that was last seen, or later.
func (c *Case) descends(n *node.Report) bool {
	return c.Seen.History != "" && n.Earlier == c.Seen.History && n.Offset >= c.Seen.Offset
}

// foreign reports whether a node bears another shard's mark, or lacks the one that the primary bore.
func (c *Case) foreign(n *node.Report) bool {
	if m, marked := mark.Find(n.Marks, c.Fleet); marked {
		return m.Shard != c.Shard.Name
	}
	_, expected := mark.Find(c.Seen.Marks, c.Fleet)
	return expected && n.MarksKnown && n.Earlier != c.Seen.History
}

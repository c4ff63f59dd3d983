// Package shard is `warmfront shard`. The proxy does the work, through WARMFRONT
// SHARD; this package reads the command line, follows a change to its end, and
// prints. Interrupting it stops nothing.
package shard

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/spf13/pflag"

	"warmfront/cmd/warmfront/internal/remote"
	"warmfront/internal/config"
)

// action is the word after `warmfront shard`.
type action struct {
	name, operands string
	least, most    int // of operands
	summary        string
	run            func(*Command, context.Context) error
}

const (
	unlimited    = 1 << 16
	longestCheck = time.Hour
)

func actions() []action {
	const addresses = "NAME=PRIMARY[,REPLICA...][,weight=N]"
	change := (*Command).change
	return []action{
		{"list", "", 0, 0, "Shows the shards, their health and any move", (*Command).list},
		{"add", addresses + "...", 1, unlimited, "Adds empty shards and moves their share of the keys to them", change},
		{"remove", "NAME...", 1, unlimited, "Moves the keys off shards and forgets them; with --force, gives up those that are lost for good", change},
		{"set", addresses, 1, 1, "Changes a shard's addresses, which moves nothing, or its weight", change},
		{"weight", "NAME N", 2, 2, "Changes a shard's weight", change},
		{"pin", "PREFIX NAME", 2, 2, "Keeps the keys that start with PREFIX on a shard", change},
		{"unpin", "PREFIX", 1, 1, "Undoes pin", change},
		{"pin-db", "N NAME", 2, 2, "Keeps database N on a shard", change},
		{"unpin-db", "N", 1, 1, "Undoes pin-db", change},
		{"placement", "slots", 1, 1, "Moves an adopted fleet to Warmfront's own placement", change},
		{"verify", "", 0, 0, "Scans the shards, and fails if they have keys that the placement would not find", (*Command).verify},
		{"repair", "", 0, 0, "Moves such keys to where the placement looks; a key that is in both places keeps both values", (*Command).repair},
		{"acknowledge", "", 0, 0, "Ends the stored warnings that keys may be missing", change},
		{"wait", "", 0, 0, "Shows the progress of the running move until it is complete", (*Command).wait},
		{"cancel", "", 0, 0, "Turns the running move around, so that its keys go back", change},
		{"resume", "", 0, 0, "Tries a stalled move again; with --force, whatever the room and durability of its destinations", change},
		{"failover", "NAME [REPLICA]", 1, 2, "Makes a replica the primary, losing nothing", change},
	}
}

// Command is one parsed command line.
type Command struct {
	action   action
	operands []string
	remote   remote.Options
	dryRun   bool
	force    bool
	noWait   bool
	rate     uint32

	client *redis.Client
	out    io.Writer
}

func (c *Command) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&c.dryRun, "dry-run", false, "check the change and say what it would move")
	flags.BoolVar(&c.force, "force", false, "go ahead although the checks find a risk to data")
	flags.Uint32Var(&c.rate, "rate", 0, "move at most `N` keys a second, whatever reshard-rate says")
	flags.BoolVar(&c.noWait, "no-wait", false, "exit as soon as the change is stored")
	c.remote.AddFlags(flags)
}

// WriteHelp describes the actions and flags.
func WriteHelp(out io.Writer, flags *pflag.FlagSet) {
	fmt.Fprint(out, "Usage: warmfront shard ACTION [FLAGS]\n\n")
	for _, a := range actions() {
		fmt.Fprintf(out, "  %s\n        %s\n", strings.TrimSpace(a.name+" "+a.operands), a.summary)
	}
	new(Command).addFlags(flags)
	fmt.Fprintf(out, `
Examples:
  warmfront shard add d=10.0.0.4:6379 --dry-run
  warmfront shard add d=10.0.0.4:6379,10.0.0.8:6379 --rate 20000
  warmfront shard remove a
  warmfront shard failover b --proxy 10.0.0.9:6379

Flags:
%s`, flags.FlagUsages())
}

// Parse reads the arguments after `warmfront shard`.
func Parse(flags *pflag.FlagSet, args []string) (*Command, error) {
	c := new(Command)
	c.addFlags(flags)
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	var names []string
	for _, a := range actions() {
		names = append(names, a.name)
	}
	i := slices.Index(names, flags.Arg(0))
	if i < 0 {
		if nearest := config.Suggest(flags.Arg(0), names); nearest != "" && flags.NArg() > 0 {
			return nil, fmt.Errorf("unknown action %q; did you mean %s?", flags.Arg(0), nearest)
		}
		return nil, errors.New("the action is one of " + strings.Join(names, ", "))
	}
	c.action, c.operands = actions()[i], flags.Args()[1:]
	if len(c.operands) < c.action.least || len(c.operands) > c.action.most {
		return nil, fmt.Errorf("the form is `%s`", strings.TrimSpace("warmfront shard "+c.action.name+" "+c.action.operands))
	}
	if c.dryRun && (c.action.name == "list" || c.action.name == "wait" || c.action.name == "verify") {
		return nil, fmt.Errorf("%s changes nothing, so it takes no --dry-run", c.action.name)
	}
	return c, nil
}

// Run connects to the proxy and does the action.
func (c *Command) Run(out io.Writer) error {
	ctx := context.Background()
	client, err := c.remote.Connect(ctx)
	if err != nil {
		return err
	}
	defer client.Close()
	// Before a move, the proxy may have to look at every key of some shards.
	c.client, c.out = client.WithTimeout(longestCheck), out
	return c.action.run(c, ctx)
}

// ask sends WARMFRONT SHARD with these words, and decodes the answer.
func ask[T any](ctx context.Context, client *redis.Client, words ...string) (answer T, err error) {
	args := []any{"WARMFRONT", "SHARD"}
	for _, word := range words {
		args = append(args, word)
	}
	text, err := client.Do(ctx, args...).Text()
	if _, replied := errors.AsType[redis.Error](err); replied {
		return answer, refusal(strings.TrimPrefix(err.Error(), "ERR "))
	} else if err != nil {
		return answer, fmt.Errorf("lost the proxy: %w", err)
	}
	return answer, json.Unmarshal([]byte(text), &answer)
}

// refusal is an error reply from the proxy.
type refusal string

func (r refusal) Error() string { return string(r) }

// words returns the change as WARMFRONT SHARD takes it.
func (c *Command) words() []string {
	var words []string
	if c.dryRun {
		words = append(words, "DRYRUN")
	}
	if c.force {
		words = append(words, "FORCE")
	}
	if c.rate > 0 {
		words = append(words, "RATE", strconv.FormatUint(uint64(c.rate), 10))
	}
	return slices.Concat(words, []string{c.action.name}, c.operands)
}

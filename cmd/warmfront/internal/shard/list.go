package shard

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"warmfront/cmd/warmfront/internal/remote"
	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/server/info"
)

func (c *Command) list(ctx context.Context) error {
	status, err := ask[fleetstatus.Status](ctx, c.client, "list")
	if err != nil {
		return err
	}
	if c.remote.JSON {
		return remote.WriteJSON(c.out, status)
	}
	if err := writeShards(c.out, status.Shards); err != nil {
		return err
	}
	fmt.Fprintln(c.out)
	for _, shard := range status.Shards {
		if shard.Problem != "" {
			fmt.Fprintf(c.out, "Shard %s: %s\n", remote.Printable(shard.Name), remote.Sentence(shard.Problem))
		}
	}
	for _, warning := range status.Warnings {
		fmt.Fprintf(c.out, "Warning: %s\n", remote.Sentence(warning.Text))
	}
	for _, pin := range status.Pins {
		fmt.Fprintf(c.out, "Keys that start with %s are pinned to %s.\n", remote.Printable(pin.Prefix), remote.Printable(pin.Shard))
		if doubt := config.DoubtPrefix("pin", pin.Prefix); doubt != "" {
			fmt.Fprintf(c.out, "Note: %s\n", remote.Sentence(doubt))
		}
	}
	for _, pin := range status.DBPins {
		fmt.Fprintf(c.out, "Database %d is pinned to %s.\n", pin.DB, remote.Printable(pin.Shard))
	}
	if status.Move != nil {
		fmt.Fprintf(c.out, "A move is running: %s\n", describeMove(status.Move))
	}
	fmt.Fprintf(c.out, "Epoch %d, placement %s, from %s.\n", status.Epoch, remote.Sentence(status.Placement), remote.Sentence(status.Source))
	return nil
}

func writeShards(out io.Writer, shards []fleetstatus.Shard) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tSTATE\tPRIMARY\tWEIGHT\tSLOTS\tKEYS\tMEMORY\tREPLICAS")
	for _, s := range shards {
		var replicas []string
		for _, replica := range s.Replicas {
			replicas = append(replicas, fmt.Sprintf("%s (%s)", remote.Printable(replica.Addr), remote.Sentence(string(replica.State))))
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%d\t%d\t%d\t%s\t%s\n", remote.Printable(s.Name), remote.Sentence(string(s.State)), remote.Printable(s.Primary.Addr),
			s.Weight, s.Slots, s.Primary.Keys, info.HumanBytes(s.Primary.Memory), cmp.Or(strings.Join(replicas, ", "), "-"))
	}
	return table.Flush()
}

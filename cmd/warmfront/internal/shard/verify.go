package shard

import (
	"context"
	"fmt"
	"io"
	"text/tabwriter"

	"warmfront/cmd/warmfront/internal/remote"
	"warmfront/internal/fleetstatus"
)

// shownStrays is how many strays are printed without --json.
const shownStrays = 20

func (c *Command) verify(ctx context.Context) error {
	result, err := ask[fleetstatus.Verification](ctx, c.client, "verify")
	if err != nil {
		return err
	}
	if c.remote.JSON {
		err = remote.WriteJSON(c.out, result)
	} else {
		err = writeVerification(c.out, &result)
	}
	if err == nil && result.Strays > 0 {
		err = fmt.Errorf("placement %s would not find %d of %d keys; if that is many, check the shards' names, weights and hashing",
			remote.Sentence(result.Placement), result.Strays, result.Keys)
	}
	return err
}

func writeVerification(out io.Writer, result *fleetstatus.Verification) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "NAME\tKEYS\tSTRAYS")
	for _, shard := range result.Shards {
		fmt.Fprintf(table, "%s\t%d\t%d\n", remote.Printable(shard.Name), shard.Keys, shard.Strays)
	}
	fmt.Fprintln(table)
	if result.Strays == 0 {
		fmt.Fprintf(table, "Placement %s finds all %d keys.\n", remote.Sentence(result.Placement), result.Keys)
		return table.Flush()
	}
	fmt.Fprintln(table, "STRAY\tDB\tIS ON\tBELONGS ON")
	for _, stray := range result.Examples[:min(len(result.Examples), shownStrays)] {
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\n", remote.Printable(string(stray.Exact)), stray.DB, remote.Printable(stray.On), remote.Printable(stray.BelongsOn))
	}
	if result.Strays > shownStrays {
		fmt.Fprintln(table, "--json lists more.")
	}
	return table.Flush()
}

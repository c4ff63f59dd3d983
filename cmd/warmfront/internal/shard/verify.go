package shard

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"text/tabwriter"

	"warmfront/cmd/warmfront/internal/remote"
	"warmfront/internal/admin/fleetstatus"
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
		err = cmp.Or(writeVerification(c.out, &result), writeConflicts(c.out, result.Conflicts))
	}
	if err == nil && result.Strays > 0 {
		err = fmt.Errorf("placement %s would not find %d of %d keys; `warmfront shard repair` brings them home, but if they are many, first check the shards' names, weights and hashing",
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
	if err := table.Flush(); err != nil {
		return err
	}
	return writeStrays(out, result.Examples)
}

func writeStrays(out io.Writer, strays []fleetstatus.Stray) error {
	if len(strays) == 0 {
		return nil
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "STRAY\tDB\tIS ON\tBELONGS ON")
	for _, stray := range strays[:min(len(strays), shownStrays)] {
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\n", remote.Printable(string(stray.Exact)), stray.DB, remote.Printable(stray.On), remote.Printable(stray.BelongsOn))
	}
	if len(strays) > shownStrays {
		fmt.Fprintln(table, "--json lists more.")
	}
	return table.Flush()
}

func writeConflicts(out io.Writer, conflicts []fleetstatus.Conflict) error {
	if len(conflicts) == 0 {
		return nil
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nThese keys had two different values, and both are kept. Compare them, then delete or rename the second.")
	fmt.Fprintln(table, "CONFLICT\tDB\tOTHER VALUE KEPT AS")
	for _, conflict := range conflicts {
		fmt.Fprintf(table, "%s\t%d\t%s\n", remote.Printable(string(conflict.Exact)), conflict.DB, remote.Printable(string(conflict.ExactKeptAs)))
	}
	return table.Flush()
}

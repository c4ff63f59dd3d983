package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"text/tabwriter"
	"unicode/utf8"

	"github.com/redis/go-redis/v9"
	"github.com/spf13/pflag"

	"warmfront/cmd/warmfront/internal/remote"
	"warmfront/internal/server/info"
)

// hotKeysOptions is the command line of `warmfront hotkeys`.
type hotKeysOptions struct {
	remote remote.Options
	count  int
}

func (o *hotKeysOptions) flags() *pflag.FlagSet {
	flags := newFlagSet()
	flags.IntVarP(&o.count, "count", "n", 10, "list the `N` most read and the N most written keys")
	o.remote.AddFlags(flags)
	return flags
}

func hotKeysCommand() subcommand {
	return subcommand{
		name:    "hotkeys",
		summary: "List the hottest keys of a running proxy",
		run:     runHotKeys,
		help: func(out io.Writer) {
			fmt.Fprintf(out, "Usage: warmfront hotkeys [FLAGS]\n\n"+
				"Lists the keys that a proxy's clients have used most in the last seconds, and says\n"+
				"whether it answers each from its own memory, or why not.\n\nFlags:\n%s\n"+
				"Examples:\n  warmfront hotkeys\n  warmfront hotkeys --proxy 10.0.0.5:6379 --count 50 --json\n",
				new(hotKeysOptions).flags().FlagUsages())
		},
	}
}

// hotKey is one element of the reply to WARMFRONT HOTKEYS.
type hotKey struct {
	Key string `json:"key"`
	// KeyBase64 is set if the name is not UTF-8, which a JSON string cannot hold.
	KeyBase64 []byte `json:"key_base64,omitempty"`
	DB        int64  `json:"db"`
	Reads     int64  `json:"reads"`
	Writes    int64  `json:"writes"`
	Size      int64  `json:"size"`
	Shard     string `json:"shard"`
	Status    string `json:"status"`
}

func runHotKeys(args []string, out io.Writer) error {
	var options hotKeysOptions
	flags := options.flags()
	if err := flags.Parse(args); err != nil {
		return usageError{err}
	}
	if flags.NArg() > 0 {
		return usageError{errors.New("takes only flags")}
	}
	keys, err := fetchHotKeys(context.Background(), &options)
	switch {
	case err != nil:
		return err
	case options.remote.JSON:
		return remote.WriteJSON(out, keys)
	case len(keys) == 0:
		_, err = fmt.Fprintln(out, "No key has been used in the last seconds.")
		return err
	}
	return writeHotKeys(out, keys)
}

func fetchHotKeys(ctx context.Context, options *hotKeysOptions) ([]hotKey, error) {
	client, err := options.remote.Connect(ctx)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	request := redis.NewMapStringInterfaceSliceCmd(ctx, "WARMFRONT", "HOTKEYS", options.count)
	if err := client.Process(ctx, request); err != nil {
		return nil, fmt.Errorf("%s refused WARMFRONT HOTKEYS: %w", client.Options().Addr, err)
	}
	keys := []hotKey{}
	for _, fields := range request.Val() {
		text := func(name string) string { value, _ := fields[name].(string); return value }
		number := func(name string) int64 { value, _ := fields[name].(int64); return value }
		key := hotKey{
			Key: text("key"), DB: number("db"), Reads: number("reads"), Writes: number("writes"),
			Size: number("size"), Shard: text("shard"), Status: text("status"),
		}
		if !utf8.ValidString(key.Key) {
			key.KeyBase64 = []byte(key.Key)
		}
		keys = append(keys, key)
	}
	return keys, nil
}

func writeHotKeys(out io.Writer, keys []hotKey) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "KEY\tDB\tREADS/S\tWRITES/S\tSIZE\tSHARD\tSTATUS")
	for _, key := range keys {
		size := "-"
		if key.Size >= 0 {
			size = info.HumanBytes(key.Size)
		}
		// A status may quote a shard's error, and that may quote a key.
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%s\t%s\t%s\n",
			remote.Printable(key.Key), key.DB, key.Reads, key.Writes, size, remote.Printable(key.Shard), remote.Sentence(key.Status))
	}
	return table.Flush()
}

package main

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"warmfront/internal/admin"
	"warmfront/internal/config"
	"warmfront/internal/net/tlsconf"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/session"
)

const checkHelp = `Usage: warmfront check FILE [--fix [--cut-unknown]] [--mode MODE]

Verifies a config file, a twemproxy file (.yml), an RDB snapshot or an append-only log,
and exits 0 if it is sound. For a config file it lists the settings that differ from the defaults.

Examples:
  warmfront check /etc/redis/redis.conf
  warmfront check proxy.conf --mode proxy
  warmfront check /etc/nutcracker/nutcracker.yml
  warmfront check data/shard-1/appendonlydir/appendonly.aof.manifest --fix

Flags:
`

type checkOptions struct {
	fix        bool
	cutUnknown bool
	mode       string
}

func (o *checkOptions) flags() *pflag.FlagSet {
	flags := newFlagSet()
	flags.BoolVar(&o.fix, "fix", false, "repair an append-only log, after keeping a copy")
	flags.BoolVar(&o.cutUnknown, "cut-unknown", false, "with --fix, also cut the log at a command that is not understood, losing every write from there on")
	flags.StringVar(&o.mode, "mode", "", "read a config file for storage, proxy or up (default: the one it fits best)")
	return flags
}

func checkCommand() subcommand {
	return subcommand{
		name:    "check",
		summary: "Verify a config file, snapshot or append-only log",
		run:     runCheck,
		help:    func(out io.Writer) { fmt.Fprint(out, checkHelp, new(checkOptions).flags().FlagUsages()) },
	}
}

func runCheck(args []string, out io.Writer) error {
	var options checkOptions
	flags := options.flags()
	if err := flags.Parse(args); err != nil {
		return usageError{err}
	}
	if flags.NArg() != 1 {
		return usageError{errors.New("name one file to check")}
	}
	if options.cutUnknown && !options.fix {
		return usageError{errors.New("--cut-unknown goes with --fix")}
	}
	path := flags.Arg(0)
	if isDataFile(path) {
		return checkData(path, options, out)
	}
	if options.fix {
		return fmt.Errorf("--fix repairs append-only logs, and %s is not one", path)
	}
	if config.IsTwemproxyFile(path) {
		return checkTwemproxy(path, out)
	}
	return checkConfig(path, options.mode, out)
}

// checkConfig reads a config file, and the users and certificates it names, as a start would.
func checkConfig(path, modeName string, out io.Writer) error {
	s, err := loadBestFit(path, modeName)
	if err != nil {
		return err
	}
	unknown, err := checkUsable(s)
	if err != nil {
		return err
	}
	if err := checkSeed(s); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	fmt.Fprintf(out, "%s is a valid config file for `warmfront %v`.\n", path, s.Mode)
	for _, rule := range unknown {
		fmt.Fprintf(out, "Warning: %s names nothing that Warmfront has; the proxy starts only if its shards have it.\n", rule)
	}
	writeSettings(out, s)
	return nil
}

// checkTwemproxy reads each Redis pool of FILE[:POOL] as --twemproxy would.
func checkTwemproxy(source string, out io.Writer) error {
	pools, err := config.TwemproxyPools(source)
	failures := []error{err}
	for _, pool := range pools {
		s, err := config.FromArgs(config.Proxy, "--twemproxy", pool)
		if err == nil {
			err = checkSeed(s)
		}
		if failures = append(failures, err); err == nil {
			fmt.Fprintf(out, "%s is a valid pool for `warmfront proxy --twemproxy`.\n", pool)
			writeSettings(out, s)
		}
	}
	return errors.Join(failures...)
}

// checkSeed finds what a first start would refuse. A pin may name a shard that `up` starts,
// or one that has been added to the topology in dir.
func checkSeed(s *config.Settings) error {
	var others []string
	for _, shard := range storedShards(s.Dir) {
		others = append(others, shard.Name)
	}
	// A file without shards or a source of them is for `up`, whichever mode it fits.
	for number := 1; len(s.Shards)+len(s.Etcd)+len(s.Sentinel) == 0 && number <= s.LocalShards; number++ {
		others = append(others, shardPrefix+strconv.Itoa(number))
	}
	return s.CheckSeed(others...)
}

func writeSettings(out io.Writer, s *config.Settings) {
	for _, doubt := range s.Doubts() {
		fmt.Fprintf(out, "Warning: %s.\n", doubt)
	}
	if changed := s.Changed(); len(changed) > 0 {
		fmt.Fprintf(out, "Differs from the defaults:\n  %s\n", strings.Join(changed, "\n  "))
	}
	if ignored := s.Notes().Ignored; len(ignored) > 0 {
		fmt.Fprintf(out, "Has no effect here: %s\n", strings.Join(ignored, ", "))
	}
}

// loadBestFit loads a file in the named mode or, if none is named, in the first
// that passes over the fewest of its directives.
func loadBestFit(path, modeName string) (*config.Settings, error) {
	var best *config.Settings
	var failure error
	for _, mode := range []config.Mode{config.Storage, config.Proxy, config.Up} {
		if modeName != "" && modeName != mode.String() {
			continue
		}
		s, err := config.Load(mode, config.Sources{File: path})
		switch {
		case errors.Is(err, config.ErrOtherMode):
			failure = err
		case err != nil:
			return nil, err
		case best == nil || len(s.Notes().Ignored) < len(best.Notes().Ignored):
			best = s
		}
	}
	switch {
	case best != nil:
		return best, nil
	case failure != nil:
		return nil, failure
	}
	return nil, usageError{fmt.Errorf("--mode is storage, proxy or up, not %q", modeName)}
}

// checkUsable loads the users, renamed commands and TLS files of s. It returns the rules that only shards can judge.
func checkUsable(s *config.Settings) ([]acl.UnknownRule, error) {
	unknown, err := session.CheckSettings(s)
	if err == nil {
		err = admin.CheckSettings(s)
	}
	if err == nil && s.TLSPort != 0 {
		_, err = tlsconf.ServerOnce(&s.TLS)
	}
	if err == nil && (s.ShardTLS || s.TLSReplication) {
		_, err = tlsconf.Client(&s.TLS, "")
	}
	return unknown, err
}

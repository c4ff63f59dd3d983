package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"warmfront/backend"
	"warmfront/internal/config"
	"warmfront/internal/net/listen"
	"warmfront/proxy"
)

const upHelp = `Usage: warmfront up [FILE] [FLAGS]

Runs a proxy and its storage shards in one process. Data is kept under --dir, with the
append-only log on. Directives of storage mode, such as --maxmemory, apply to each shard.

Examples:
  warmfront up
  warmfront up --shards 4 --port 7000 --dir /var/lib/warmfront
  warmfront up --appendonly no --save "" --maxmemory 256mb --maxmemory-policy allkeys-lfu
`

// shardPrefix and a number from 1 name a shard, and its directory in dir. The
// names are what the stored topology knows; the ports differ from run to run.
const shardPrefix = "shard-"

func upCommand() subcommand {
	return serverMode{mode: config.Up, summary: "Run a proxy and its storage shards in one process", help: upHelp, start: startStack}.command()
}

// stack is a proxy with the shards that it started.
type stack struct {
	proxy  *proxy.Server
	shards []*backend.Server
	done   chan struct{}
}

func startStack(store *config.Store, log *slog.Logger) (server, error) {
	if err := completeUpSettings(store, log); err != nil {
		return nil, err
	}
	s := &stack{done: make(chan struct{})}
	if err := s.start(store, log); err != nil {
		return nil, errors.Join(err, s.stopShards(context.Background()))
	}
	// Without one of its parts the rest is of no use.
	finish := sync.OnceFunc(func() { close(s.done) })
	watch := func(part server) {
		<-part.Done()
		finish()
	}
	go watch(s.proxy)
	for _, shard := range s.shards {
		go watch(shard)
	}
	return s, nil
}

// completeUpSettings fills in what holds for this run only.
func completeUpSettings(store *config.Store, log *slog.Logger) error {
	given := store.Current()
	dashboard, err := dashboardAddress(given, log)
	if err != nil {
		return err
	}
	store.OnRewrite(func(s *config.Settings) {
		s.HTTP = given.HTTP
		if !given.Given("shard-password") {
			s.ShardPassword = ""
		}
	})
	return store.Update(func(s *config.Settings) {
		s.HTTP = dashboard
		// Otherwise any local user could go around the proxy's access control.
		if restrictsClients(s) && s.ShardPassword == "" {
			s.ShardPassword = rand.Text()
		}
	})
}

// restrictsClients reports whether a local user needs a password, a certificate or the
// right to a socket file, or is denied some command.
func restrictsClients(s *config.Settings) bool {
	_, plain := s.PlainPort()
	return !plain || s.RequirePass != "" || s.ACLFile != "" || len(s.Users) > 0 || len(s.Renames) > 0
}

// dashboardAddress moves the dashboard to a free port if its default one is
// taken, as by another `warmfront up`.
func dashboardAddress(s *config.Settings, log *slog.Logger) (string, error) {
	if s.Given("http") || !listen.InUse(s.HTTP) {
		return s.HTTP, nil
	}
	log.Warn("the dashboard's usual port is taken; using a free one", "usual", s.HTTP)
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", fmt.Errorf("http: %w", err)
	}
	return probe.Addr().String(), probe.Close()
}

func (s *stack) start(store *config.Store, log *slog.Logger) error {
	settings := store.Current()
	if err := checkDirectories(settings, log); err != nil {
		return err
	}
	count, err := shardCount(settings, log)
	if err != nil {
		return err
	}
	var shards []config.Shard
	for number := 1; number <= count; number++ {
		name := shardPrefix + strconv.Itoa(number)
		node, err := startShard(store, filepath.Join(settings.Dir, name), log.With("shard", name))
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		s.shards = append(s.shards, node)
		shards = append(shards, config.Shard{Name: name, Primary: node.Addr(), Weight: 1})
	}
	if err := store.Update(func(next *config.Settings) { next.Shards = shards }); err != nil {
		return err
	}
	if s.proxy, err = proxy.Start(store, log); err != nil {
		return err
	}
	if err := labelDirectories(store.Current()); err != nil {
		log.Warn("cannot label the shards' directories, so a mix-up of them may go unnoticed", "error", err)
	}
	for i, node := range s.shards {
		s.proxy.IncludeShard(shards[i].Name, node.Monitoring())
	}
	return nil
}

// shardCount never leaves out a shard that has a directory or is in the topology, whatever `shards` says.
func shardCount(s *config.Settings, log *slog.Logger) (int, error) {
	entries, err := os.ReadDir(s.Dir)
	if err != nil {
		return 0, err
	}
	existing := 0
	for _, entry := range entries {
		if number, isShard := shardNumber(entry.Name()); isShard {
			existing = max(existing, number)
		}
	}
	if home, _ := readLabel(s.Dir); existing == 1 && home == nil && len(storedShards(s.Dir)) == 0 && s.MisplacedKeys == config.MisplacedRepair {
		return s.LocalShards, nil // a single server's data, put there to be sharded
	}
	for _, name := range storedLocalShards(s.Dir) {
		number, _ := shardNumber(name)
		existing = max(existing, number)
	}
	if existing > 0 && !s.Given("shards") {
		return existing, nil
	}
	if existing > s.LocalShards {
		log.Warn("the data directory has more shards than `shards` asks for; starting them all", "found", existing, "shards", s.LocalShards)
	}
	return max(existing, s.LocalShards), nil
}

func shardNumber(name string) (number int, isShard bool) {
	digits, prefixed := strings.CutPrefix(name, shardPrefix)
	parsed, err := strconv.ParseUint(digits, 10, 16)
	return int(parsed), prefixed && err == nil
}

// startShard starts a storage node whose settings follow those in up.
func startShard(up *config.Store, dir string, log *slog.Logger) (*backend.Server, error) {
	if err := os.MkdirAll(dir, dataDirMode); err != nil {
		return nil, err
	}
	store := config.NewStore(up.Current().ForShard(dir))
	up.OnChange(func(_, next *config.Settings) error {
		return store.Update(func(s *config.Settings) { s.Inherit(next) })
	})
	return backend.Start(store, log)
}

func (s *stack) Addr() string { return s.proxy.Addr() }

func (s *stack) Done() <-chan struct{} { return s.done }

// Shutdown drains the proxy first, while its shards still answer.
func (s *stack) Shutdown(ctx context.Context) error {
	return errors.Join(s.proxy.Shutdown(ctx), s.stopShards(ctx))
}

func (s *stack) stopShards(ctx context.Context) error {
	failures := make([]error, len(s.shards))
	var stopping sync.WaitGroup
	for i, shard := range s.shards {
		stopping.Go(func() {
			if err := shard.Shutdown(ctx); err != nil {
				failures[i] = fmt.Errorf("%s%d: %w", shardPrefix, i+1, err)
			}
		})
	}
	stopping.Wait()
	return errors.Join(failures...)
}

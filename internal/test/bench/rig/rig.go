// Package rig starts the servers of a benchmark on loopback, pins them to cores
// and reads their use of CPU and memory. It needs Linux and two cores.
//
// A Rig and its servers belong to one goroutine; only a Server's Do, Info and
// Profile may be called from others, as each opens its own connection.
package rig

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

const loopback = "127.0.0.1"

// ErrUnsupported is returned by New on a machine that cannot run the benchmark.
var ErrUnsupported = errors.New("the benchmark needs Linux and at least two cores")

// Names of the programs, as reports show them.
const (
	Warmfront = "Warmfront"
	Redis     = "Redis"
	Twemproxy = "twemproxy"
	Baseline  = "baseline"
)

// Options configure a Rig.
type Options struct {
	Binary    string   // of Warmfront; empty builds it from the current module
	Flags     []string // added to every Warmfront process
	Profiling bool     // starts Warmfront with its profile endpoint
	Baseline  string   // another build of Warmfront, to run in twemproxy's place
	StandIn   bool     // runs the peers in Warmfront's place
}

// Rig owns a scratch directory and the processes started in it.
type Rig struct {
	options Options
	dir     string
	cores   cores
	servers []*Server
}

// New builds Warmfront if need be, and then moves the calling process off the
// core that is kept for the process under test.
func New(ctx context.Context, options Options) (*Rig, error) {
	dir, err := os.MkdirTemp("", "warmfront-bench-")
	if err != nil {
		return nil, err
	}
	r := &Rig{options: options, dir: dir}
	if err = r.findBinary(ctx); err == nil {
		err = r.cores.divide()
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Rig) findBinary(ctx context.Context) (err error) {
	if r.options.Baseline != "" {
		if r.options.Baseline, err = filepath.Abs(r.options.Baseline); err != nil {
			return err
		}
	}
	switch {
	case r.options.StandIn:
		return nil
	case r.options.Binary != "":
		r.options.Binary, err = filepath.Abs(r.options.Binary)
		return err
	}
	r.options.Binary = filepath.Join(r.dir, "warmfront")
	build := exec.CommandContext(ctx, "go", "build", "-trimpath", "-o", r.options.Binary, "warmfront/cmd/warmfront")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("cannot build Warmfront; run this inside its source tree or give --binary: %w\n%s", err, output)
	}
	return nil
}

// StopAll ends every server and deletes its data.
func (r *Rig) StopAll() {
	for _, s := range r.servers {
		s.kill()
		_ = os.RemoveAll(s.dir) // Close tries again
	}
	r.servers = nil
}

// Close ends every server, deletes the directory and unpins the calling process.
func (r *Rig) Close() {
	r.StopAll()
	r.cores.restore()
	_ = os.RemoveAll(r.dir) // it is under the system's temporary directory
}

// Shards starts redis-server processes beside the load generator.
func (r *Rig) Shards(count int) ([]*Server, error) {
	shards := make([]*Server, count)
	for i := range shards {
		var err error
		if shards[i], err = r.redis(Redis, false, nil); err != nil {
			return nil, err
		}
	}
	return shards, nil
}

// Redis starts redis-server as a process under test.
func (r *Rig) Redis(flags ...string) (*Server, error) { return r.redis(Redis, true, flags) }

// Storage starts a Warmfront storage node as a process under test.
func (r *Rig) Storage(flags ...string) (*Server, error) {
	if r.options.StandIn {
		return r.redis(Redis+" standing in", true, flags)
	}
	return r.warmfront(Warmfront, r.options.Binary, slices.Concat([]string{"storage", "--save", ""}, flags))
}

// Proxy starts a Warmfront proxy as a process under test.
func (r *Rig) Proxy(shards []*Server, flags ...string) (*Server, error) {
	if r.options.StandIn {
		return r.twemproxy(Twemproxy+" standing in", shards)
	}
	return r.warmfront(Warmfront, r.options.Binary, append(proxyArguments(shards), flags...))
}

func proxyArguments(shards []*Server) []string {
	args := []string{"proxy"}
	for i, shard := range shards {
		args = append(args, "--shard", fmt.Sprintf("shard%d=%s", i, shard.Addr))
	}
	return args
}

// Twemproxy starts nutcracker as a process under test, or the baseline in its place.
func (r *Rig) Twemproxy(shards []*Server) (*Server, error) {
	if r.options.Baseline != "" {
		return r.warmfront(Baseline, r.options.Baseline, proxyArguments(shards))
	}
	return r.twemproxy(Twemproxy, shards)
}

func (r *Rig) redis(name string, underTest bool, flags []string) (*Server, error) {
	s, port, err := r.newServer(name, underTest)
	if err != nil {
		return nil, err
	}
	s.command = slices.Concat([]string{"redis-server", "--bind", loopback, "--port", port, "--save", ""}, flags)
	return s, s.start()
}

func (r *Rig) warmfront(name, binary string, args []string) (*Server, error) {
	s, port, err := r.newServer(name, true)
	if err != nil {
		return nil, err
	}
	s.command = slices.Concat([]string{binary}, args, []string{"--bind", loopback, "--port", port}, r.options.Flags)
	if r.options.Profiling {
		webPort, err := freePort(port)
		if err != nil {
			return nil, err
		}
		s.webAddr = net.JoinHostPort(loopback, webPort)
		s.command = append(s.command, "--http", s.webAddr, "--pprof", "yes")
	}
	return s, s.start()
}

func (r *Rig) twemproxy(name string, shards []*Server) (*Server, error) {
	s, port, err := r.newServer(name, true)
	if err != nil {
		return nil, err
	}
	statsPort, err := freePort(port)
	if err != nil {
		return nil, err
	}
	var pool strings.Builder
	fmt.Fprintf(&pool, "bench:\n  listen: %s\n  redis: true\n  hash: fnv1a_64\n  distribution: ketama\n  preconnect: true\n  servers:\n", s.Addr)
	for i, shard := range shards {
		fmt.Fprintf(&pool, "    - %s:1 shard%d\n", shard.Addr, i)
	}
	// At its default verbosity Debian's build logs every request, which would make it an easy peer.
	const warningsOnly = "4"
	s.command = []string{"nutcracker", "-v", warningsOnly, "-c", "pool.yml", "-o", logName, "-p", "pid", "-a", loopback, "-s", statsPort}
	if err := os.WriteFile(filepath.Join(s.dir, "pool.yml"), []byte(pool.String()), 0o600); err != nil {
		return nil, err
	}
	return s, s.start()
}

func (r *Rig) newServer(name string, underTest bool) (s *Server, port string, err error) {
	if port, err = freePort(""); err != nil {
		return nil, "", err
	}
	s = &Server{Name: name, Addr: net.JoinHostPort(loopback, port), cores: &r.cores, underTest: underTest}
	if s.dir, err = os.MkdirTemp(r.dir, "server-"); err != nil {
		return nil, "", err
	}
	r.servers = append(r.servers, s)
	return s, port, nil
}

// freePort returns a loopback port that is free now and is not taken.
func freePort(taken string) (string, error) {
	for {
		ln, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.ParseIP(loopback)})
		if err != nil {
			return "", err
		}
		_, port, err := net.SplitHostPort(ln.Addr().String())
		if err = errors.Join(err, ln.Close()); err != nil || port != taken {
			return port, err
		}
	}
}

// findProgram also looks where Debian keeps nutcracker, outside a user's PATH.
func findProgram(name string) (string, error) {
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("cannot find %s; on Debian the peers come from: apt-get install redis-server nutcracker", name)
}

// Describe names the machine and the versions of the peers.
func Describe() string {
	parts := []string{describeMachine()}
	for _, program := range []string{"redis-server", "nutcracker"} {
		if path, err := findProgram(program); err == nil {
			output, _ := exec.Command(path, "--version").CombinedOutput() // what it printed is enough
			parts = append(parts, program+" "+versionPattern.FindString(string(output)))
		}
	}
	return strings.Join(append(parts, runtime.Version()), ", ")
}

var versionPattern = regexp.MustCompile(`\d+\.\d+\.\d+`)

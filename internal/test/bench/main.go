// Command bench measures Warmfront beside twemproxy and Redis, and prints each
// figure next to its target. It starts every server itself, on loopback.
// docs/benchmark.md describes the method.
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
	"warmfront/internal/test/bench/scenario"
)

// processors leaves Go room for watchers beside the load generator, which keeps
// a processor to itself even when the whole program is pinned to one core.
const processors = 4

// settings are the command's flags.
type settings struct {
	patterns          []string
	list              bool
	size              scenario.Options
	rig               rig.Options
	jsonPath, svgPath string
}

func main() {
	runtime.GOMAXPROCS(processors)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, pflag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func parse(args []string, help io.Writer) (*settings, error) {
	const minSeconds, maxSeconds, maxScale = 0.01, 3600, 100
	s, flags := &settings{}, pflag.NewFlagSet("go run ./internal/test/bench", pflag.ContinueOnError)
	flags.SetOutput(help)
	flags.SortFlags = false
	flags.StringSliceVar(&s.patterns, "scenario", []string{"*"}, "scenarios to run: `names` or patterns such as 'hot-*', separated by commas")
	flags.BoolVar(&s.list, "list", false, "name the scenarios and exit")
	flags.IntVar(&s.size.Rounds, "rounds", 5, "rounds for each server; medians are reported")
	seconds := flags.Float64("seconds", 2, "length of a round")
	flags.Float64Var(&s.size.Scale, "scale", 1, "multiplies key counts and memory sizes; targets are set for 1")
	flags.StringVar(&s.size.ProfileDir, "profile", "", "save CPU profiles of Warmfront in this `directory`")
	flags.StringVar(&s.jsonPath, "json", "", "also write the results to this `file` as JSON")
	flags.StringVar(&s.svgPath, "svg", "", "also draw the ratios in this `file`")
	flags.StringVar(&s.rig.Binary, "binary", "", "measure this Warmfront `program` instead of building one")
	flags.StringArrayVar(&s.rig.Flags, "arg", nil, "pass this `argument` to Warmfront, as in --arg=--threads=2; repeatable")
	flags.StringVar(&s.rig.Baseline, "baseline", "", "run this other Warmfront `program` in twemproxy's place, to compare two builds")
	flags.BoolVar(&s.rig.StandIn, "stand-in", false, "run the peers in Warmfront's place, to see the machine's noise")
	err := flags.Parse(args)
	s.size.Period, s.rig.Profiling = time.Duration(*seconds*float64(time.Second)), s.size.ProfileDir != ""
	switch {
	case err != nil:
	case flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q; choose scenarios with --scenario", flags.Arg(0))
	case s.size.Rounds < 1:
		err = errors.New("--rounds must be at least 1")
	case !(*seconds >= minSeconds && *seconds <= maxSeconds):
		err = fmt.Errorf("--seconds must be between %v and %v", minSeconds, maxSeconds)
	case !(s.size.Scale > 0 && s.size.Scale <= maxScale):
		err = fmt.Errorf("--scale must be above 0 and at most %v", maxScale)
	}
	return s, err
}

// run fails if a scenario could not be measured. A missed target is a result.
func run(ctx context.Context, args []string, out, progress io.Writer) error {
	s, err := parse(args, progress)
	if err != nil {
		return err
	}
	scenarios, err := scenario.Select(s.patterns)
	if err != nil {
		return err
	}
	if s.list {
		for _, each := range scenarios {
			fmt.Fprintf(out, "%-16s %s\n", each.Name, each.Summary)
		}
		return nil
	}
	results := &report.Report{Machine: rig.Describe(), Command: strings.Join(append([]string{"go run ./internal/test/bench"}, args...), " ")}
	if err := measure(ctx, s, scenarios, results, progress); err != nil {
		return err
	}
	err = errors.Join(results.WriteMarkdown(out), save(s.jsonPath, results.WriteJSON), save(s.svgPath, results.WriteChart))
	if failed := len(results.Failures); failed > 0 {
		err = errors.Join(err, fmt.Errorf("%d of %d scenarios failed", failed, len(scenarios)))
	}
	return err
}

// measure goes on after a scenario fails, and keeps what it has when interrupted.
func measure(ctx context.Context, s *settings, scenarios []scenario.Scenario, results *report.Report, progress io.Writer) error {
	if s.rig.Profiling {
		if err := os.MkdirAll(s.size.ProfileDir, 0o755); err != nil {
			return err
		}
	}
	servers, err := rig.New(ctx, s.rig)
	if err != nil {
		return err
	}
	defer servers.Close()
	for _, each := range scenarios {
		began, known := time.Now(), len(results.Rows)
		if err := each.Run(ctx, servers, s.size, results); err != nil {
			fmt.Fprintf(progress, "%s failed: %v\n", each.Name, err)
		}
		for _, row := range results.Rows[known:] {
			fmt.Fprintf(progress, "%s (%.0f s): %s %.3g %s\n", each.Name, time.Since(began).Seconds(), row.Measure, row.Outcome(), row.Verdict())
		}
		if ctx.Err() != nil {
			break
		}
	}
	return nil
}

func save(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	var text bytes.Buffer
	if err := write(&text); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o644)
}

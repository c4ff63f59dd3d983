package report

import (
	"fmt"
	"io"
	"strings"
)

// WriteMarkdown writes the targets, the medians behind them, and any failures.
func (r *Report) WriteMarkdown(w io.Writer) error {
	var text strings.Builder
	fmt.Fprintf(&text, "`%s` on %s\n", r.Command, r.Machine)
	if len(r.Rows) > 0 {
		writeHeader(&text, "Scenario", "Measure", "Warmfront", "Against", "Result", "Target", "Verdict")
	}
	for _, row := range r.Rows {
		writeCells(&text, row.cells()...)
	}
	if len(r.Loads) > 0 {
		writeHeader(&text, "Scenario", "Server", "Commands/s", "p50 µs", "p99 µs", "CPU µs per command", "Shard commands per command")
	}
	for _, load := range r.Loads {
		reached := ""
		if load.ShardCommands > 0 {
			reached = figure(load.ShardCommands)
		}
		writeCells(&text, load.Scenario, load.Server, figure(load.Throughput), figure(load.P50), figure(load.P99), figure(load.CPU), reached)
	}
	for _, failure := range r.Failures {
		fmt.Fprintf(&text, "\n%s failed:\n\n    %s\n", failure.Scenario, strings.ReplaceAll(failure.Error, "\n", "\n    "))
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func (r Row) cells() []string {
	withUnit := func(value float64) string { return strings.TrimSpace(figure(value) + " " + r.Unit) }
	against, result := r.Against+": "+withUnit(r.Baseline), withUnit(r.Outcome())
	switch r.Comparison {
	case Absolute:
		against = ""
	case Ratio:
		result = figure(r.Outcome()) + "×"
	case Difference:
		if r.Outcome() >= 0 {
			result = "+" + result
		}
	}
	return []string{r.Scenario, r.Measure, withUnit(r.Value), against, result, r.Target.text(), r.Verdict()}
}

func writeHeader(text *strings.Builder, titles ...string) {
	text.WriteString("\n")
	writeCells(text, titles...)
	text.WriteString(strings.Repeat("|---", len(titles)) + "|\n")
}

func writeCells(text *strings.Builder, cells ...string) {
	for _, cell := range cells {
		fmt.Fprintf(text, "| %s ", strings.ReplaceAll(cell, "|", `\|`))
	}
	text.WriteString("|\n")
}

// Package report holds a benchmark's results and writes them as Markdown, JSON
// and an SVG chart. It does no measuring.
package report

import (
	"encoding/json"
	"io"
	"math"
	"slices"
	"strconv"
)

// Report is one run of the benchmark.
type Report struct {
	Machine  string    `json:"machine"`
	Command  string    `json:"command"`
	Rows     []Row     `json:"rows"`
	Loads    []Load    `json:"loads"`
	Failures []Failure `json:"failures"`
}

// Comparison is how a row's value is set against its baseline.
type Comparison string

// The kinds of comparison.
const (
	Ratio      Comparison = "ratio"      // value ÷ baseline
	Difference Comparison = "difference" // value − baseline
	Absolute   Comparison = "absolute"   // the value itself
)

// Row is one measured figure and its target.
type Row struct {
	Scenario   string     `json:"scenario"`
	Measure    string     `json:"measure"`
	Unit       string     `json:"unit"`
	Value      float64    `json:"value"`
	Against    string     `json:"against,omitempty"` // what the baseline is
	Baseline   float64    `json:"baseline"`
	Comparison Comparison `json:"comparison"`
	Target     Target     `json:"target"`
}

// Target bounds a row's outcome. The zero value is no target.
type Target struct {
	Relation string  `json:"relation,omitempty"`
	Bound    float64 `json:"bound"`
}

const (
	atMost  = "≤"
	atLeast = "≥"
)

// AtMost is an upper bound.
func AtMost(bound float64) Target { return Target{atMost, bound} }

// AtLeast is a lower bound.
func AtLeast(bound float64) Target { return Target{atLeast, bound} }

// Load is one server's medians under one workload. Times are in microseconds.
type Load struct {
	Scenario      string  `json:"scenario"`
	Server        string  `json:"server"`
	Throughput    float64 `json:"commands_per_second"`
	P50           float64 `json:"p50_us"`
	P99           float64 `json:"p99_us"`
	Longest       float64 `json:"longest_us"` // of all rounds, not a median
	CPU           float64 `json:"cpu_us_per_command"`
	ShardCommands float64 `json:"shard_commands_per_command"`
}

// Failure is a scenario that could not be measured.
type Failure struct {
	Scenario string `json:"scenario"`
	Error    string `json:"error"`
}

// Outcome is the figure that the target applies to. It is NaN for a ratio to nothing.
func (r Row) Outcome() float64 {
	switch {
	case r.Comparison == Absolute:
		return r.Value
	case r.Comparison == Difference:
		return r.Value - r.Baseline
	case r.Baseline <= 0:
		return math.NaN()
	}
	return r.Value / r.Baseline
}

// Verdicts of a row that has a target.
const (
	Met    = "met"
	Missed = "missed"
)

// Verdict is Met, Missed, or empty without a target.
func (r Row) Verdict() string {
	switch outcome, t := r.Outcome(), r.Target; {
	case t.Relation == "":
		return ""
	case t.Relation == atMost && outcome <= t.Bound, t.Relation == atLeast && outcome >= t.Bound:
		return Met
	}
	return Missed
}

// Median returns the middle value, or zero if there are none.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// WriteJSON writes the report with each row's verdict.
func (r *Report) WriteJSON(w io.Writer) error {
	type judgedRow struct {
		Row
		Verdict string `json:"verdict,omitempty"`
	}
	judged := struct {
		*Report
		Rows []judgedRow `json:"rows"`
	}{Report: r}
	for _, row := range r.Rows {
		judged.Rows = append(judged.Rows, judgedRow{row, row.Verdict()})
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(judged)
}

// figure writes three significant digits, or every digit before the point.
func figure(value float64) string {
	const significant, maxDecimals = 3, 5
	if value == 0 || math.IsNaN(value) {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	decimals := significant - 1 - int(math.Floor(math.Log10(math.Abs(value))))
	return strconv.FormatFloat(value, 'f', min(max(decimals, 0), maxDecimals), 64)
}

func (t Target) text() string {
	if t.Relation == "" {
		return ""
	}
	return t.Relation + " " + strconv.FormatFloat(t.Bound, 'f', -1, 64)
}

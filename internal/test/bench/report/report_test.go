package report

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"slices"
	"strings"
	"testing"
)

func TestMedian(t *testing.T) {
	for want, values := range map[float64][]float64{0: nil, 7: {7}, 2: {9, 1, 2}, 2.5: {100, 3, 1, 2}} {
		if got := Median(values); got != want {
			t.Errorf("median of %v is %v, want %v", values, got, want)
		}
	}
}

func sample() *Report {
	return &Report{
		Rows: []Row{
			{"a", "CPU <b>|", "µs", 0.5, "peer", 2, Ratio, AtMost(0.5)},
			{"b", "throughput", "/s", 2e6, "peer", 1e6, Ratio, AtLeast(3)},
			{"c", "p99", "ms", 12, "before", 1, Difference, AtMost(10)},
			{"d", "pause", "ms", 10, "", 0, Absolute, AtMost(10)},
			{"e", "RSS", "B", 1, "peer", 0, Ratio, AtLeast(1)},
			{"f", "p50", "µs", 1, "peer", 3, Ratio, Target{}},
		},
		Loads:    []Load{{"a", "peer", 123456.7, 10, 20, 30, 1.234, 0.00123}},
		Failures: []Failure{{"g", "it broke"}},
	}
}

func TestMarkdownSetsEachOutcomeBesideItsTarget(t *testing.T) {
	var text bytes.Buffer
	if err := sample().WriteMarkdown(&text); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{
		`| a | CPU <b>\| | 0.500 µs | peer: 2.00 µs | 0.250× | ≤ 0.5 | met |`,
		"| b | throughput | 2000000 /s | peer: 1000000 /s | 2.00× | ≥ 3 | missed |",
		"| c | p99 | 12.0 ms | before: 1.00 ms | +11.0 ms | ≤ 10 | missed |",
		"| d | pause | 10.0 ms |  | 10.0 ms | ≤ 10 | met |",
		"| e | RSS | 1.00 B | peer: 0 B | NaN× | ≥ 1 | missed |",
		"| f | p50 | 1.00 µs | peer: 3.00 µs | 0.333× |  |  |",
		"| a | peer | 123457 | 10.0 | 20.0 | 1.23 | 0.00123 |",
		"    it broke",
	} {
		if !strings.Contains(text.String(), line+"\n") {
			t.Errorf("no line %q in\n%s", line, &text)
		}
	}
}

func TestJSONHoldsTheRowsAndTheirVerdicts(t *testing.T) {
	var text bytes.Buffer
	var back Report
	if err := sample().WriteJSON(&text); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text.Bytes(), &back); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(back.Rows, sample().Rows) || strings.Count(text.String(), `"verdict": "missed"`) != 3 {
		t.Fatal(text.String())
	}
}

func TestChartPutsBetterToTheRightAndKeepsTextAsText(t *testing.T) {
	var text bytes.Buffer
	var chart struct {
		Texts []string `xml:"text"`
		Rects []struct {
			Class string `xml:"class,attr"`
			X     int    `xml:"x,attr"`
			Width int    `xml:"width,attr"`
		} `xml:"rect"`
	}
	if err := sample().WriteChart(&text); err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal(bytes.ReplaceAll(text.Bytes(), []byte("100%"), []byte("0")), &chart); err != nil {
		t.Fatal(err)
	}
	bars := chart.Rects[1:]
	if len(bars) != 2 || bars[0].Class != Met || bars[0].X != axisCentre || bars[0].Width != 2*perDoubling ||
		bars[1].Class != Missed || bars[1].X != axisCentre || bars[1].Width != perDoubling {
		t.Errorf("bars: %+v", bars)
	}
	if !slices.Contains(chart.Texts, "a: CPU <b>|, against peer") {
		t.Errorf("labels: %q", chart.Texts)
	}
}

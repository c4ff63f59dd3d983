package report

import (
	"fmt"
	"html"
	"io"
	"math"
	"strings"
)

// The chart's layout, in pixels.
const (
	chartWidth   = 960
	labelEnd     = 430
	axisCentre   = 630
	perDoubling  = 58
	figuresStart = 820
	chartTop     = 66
	rowHeight    = 22
	barHeight    = 14

	// doublings is the reach of the axis on each side. Longer bars are cut there.
	doublings = 3
)

const chartStyle = `<style>
text{font:12px system-ui,sans-serif;fill:#1f2328}.page{fill:#fff}.grid{stroke:#d0d7de}.target{stroke:#1f2328;stroke-width:2}
.met{fill:#2f81c4}.missed{fill:#e0822d}
@media(prefers-color-scheme:dark){text{fill:#e6edf3}.page{fill:#0d1117}.grid{stroke:#30363d}.target{stroke:#e6edf3}}
</style>
`

// WriteChart draws every ratio that has a target as a bar on a logarithmic axis,
// turned so that better is always to the right.
func (r *Report) WriteChart(w io.Writer) error {
	var rows []Row
	for _, row := range r.Rows {
		if row.Comparison == Ratio && row.Verdict() != "" && !math.IsNaN(row.Outcome()) {
			rows = append(rows, row)
		}
	}
	bottom := chartTop + len(rows)*rowHeight
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" role="img">`+"\n", chartWidth, bottom+rowHeight/2)
	svg.WriteString("<title>Warmfront's measured ratios and their targets</title>\n" + chartStyle)
	svg.WriteString(`<rect class="page" width="100%" height="100%"/>` + "\n")
	writeText(&svg, chartWidth/2, rowHeight, "middle",
		"Warmfront against each baseline. Right is better; the mark is the target; blue meets it, orange misses it.")
	writeAxis(&svg, bottom)
	for i, row := range rows {
		writeBar(&svg, chartTop+i*rowHeight, row)
	}
	svg.WriteString("</svg>\n")
	_, err := io.WriteString(w, svg.String())
	return err
}

func writeAxis(svg *strings.Builder, bottom int) {
	for step := -doublings; step <= doublings; step++ {
		x, label := axisCentre+step*perDoubling, fmt.Sprintf("%d×", 1<<max(step, -step))
		switch step {
		case 0:
			label = "equal"
		case -doublings:
			label += " worse"
		case doublings:
			label += " better"
		}
		fmt.Fprintf(svg, `<path class="grid" d="M%d %dV%d"/>`+"\n", x, chartTop-4, bottom)
		writeText(svg, x, chartTop-10, "middle", label)
	}
}

func writeBar(svg *strings.Builder, top int, row Row) {
	end, mark := row.position(row.Outcome()), row.position(row.Target.Bound)
	baseline := top + barHeight - 2
	writeText(svg, labelEnd, baseline, "end", fmt.Sprintf("%s: %s, against %s", row.Scenario, row.Measure, row.Against))
	fmt.Fprintf(svg, `<rect class="%s" x="%d" y="%d" width="%d" height="%d"/>`+"\n",
		row.Verdict(), min(end, axisCentre), top, max(end-axisCentre, axisCentre-end, 1), barHeight)
	fmt.Fprintf(svg, `<path class="target" d="M%d %dv%d"/>`+"\n", mark, top-2, barHeight+4)
	writeText(svg, figuresStart, baseline, "start", fmt.Sprintf("%s× (%s)", figure(row.Outcome()), row.Target.text()))
}

// position places a ratio of this row on the axis.
func (r Row) position(ratio float64) int {
	better := math.Log2(max(ratio, 0))
	if r.Target.Relation == atMost {
		better = -better
	}
	return axisCentre + int(math.Round(min(max(better, -doublings), doublings)*perDoubling))
}

func writeText(svg *strings.Builder, x, y int, anchor, text string) {
	fmt.Fprintf(svg, `<text x="%d" y="%d" text-anchor="%s">%s</text>`+"\n", x, y, anchor, html.EscapeString(text))
}

package shard

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"warmfront/cmd/warmfront/internal/remote"
	"warmfront/internal/admin/fleetstatus"
)

const (
	barWidth = 24
	// lineInterval is the time between lines of progress where there is no terminal.
	lineInterval = time.Second
	eraseLine    = "\r\x1b[K"
)

// progressBar redraws one line on a terminal, and elsewhere prints a line now and then.
type progressBar struct {
	out      io.Writer
	terminal bool
	last     string
	printed  time.Time
}

func newProgressBar(out io.Writer, silent bool) *progressBar {
	if silent {
		return &progressBar{out: io.Discard}
	}
	file, isFile := out.(*os.File)
	return &progressBar{out: out, terminal: isFile && term.IsTerminal(int(file.Fd()))}
}

func (b *progressBar) show(move *fleetstatus.Move) {
	switch line := describeMove(move); {
	case line == b.last:
	case b.terminal && move.Problem == "":
		b.last = line
		fmt.Fprint(b.out, eraseLine, line)
	case time.Since(b.printed) >= lineInterval: // a problem may be too long to redraw
		b.last, b.printed = line, time.Now()
		b.clear()
		fmt.Fprintln(b.out, line)
	}
}

func (b *progressBar) clear() {
	if b.terminal {
		fmt.Fprint(b.out, eraseLine)
	}
}

func describeMove(move *fleetstatus.Move) string {
	done := min(max(float64(move.Scanned)/float64(max(move.Total, 1)), 0), 1)
	filled := int(done * barWidth)
	line := fmt.Sprintf("[%s%s] %3.0f%%  %d keys moved", strings.Repeat("#", filled), strings.Repeat(".", barWidth-filled), 100*done, move.Moved)
	if move.Problem != "" {
		line += "; waiting: " + remote.Sentence(move.Problem)
	}
	return line
}

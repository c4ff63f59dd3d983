package difftest

import (
	"fmt"
	"slices"
	"strings"

	"warmfront/internal/test/testkit"
)

const (
	shrinkAttempts = 600
	shownBytes     = 400 // of one command or reply
	shownSteps     = 40
)

// reproduce drops ever smaller stretches of a failed round while the
// difference still shows, and describes what is left.
func (p *pair) reproduce(steps []step, found *difference) string {
	steps = steps[:found.played]
	attempts := 0
	for stretch := (len(steps) + 1) / 2; stretch > 0; stretch = min(stretch/2, len(steps)) {
		for start := 0; start < len(steps) && attempts < shrinkAttempts; attempts++ {
			shorter := slices.Concat(steps[:start], steps[min(start+stretch, len(steps)):])
			if again := p.play(shorter); again != nil && again.topic == found.topic {
				steps, found = shorter[:again.played], again
			} else {
				start += stretch
			}
		}
	}
	var report strings.Builder
	fmt.Fprintf(&report, "difference in the %s\nafter these %d steps, from empty:\n", abridge(found.what), len(steps))
	if len(steps) > shownSteps {
		report.WriteString("  ...\n")
	}
	for _, args := range slices.Concat(steps[max(0, len(steps)-shownSteps):]...) {
		fmt.Fprintf(&report, "  %s\n", abridge(testkit.Line(args)))
	}
	got, want := contrast(found.got, found.want)
	fmt.Fprintf(&report, "subject: %s\n  redis: %s", got, want)
	return report.String()
}

// contrast abridges two texts around the place where they part.
func contrast(a, b string) (shortA, shortB string) {
	common := 0
	for common < min(len(a), len(b)) && a[common] == b[common] {
		common++
	}
	if skip := common - shownBytes/2; skip > 0 {
		a, b = "..."+a[skip:], "..."+b[skip:]
	}
	return abridge(a), abridge(b)
}

func abridge(text string) string {
	if len(text) <= shownBytes {
		return text
	}
	return fmt.Sprintf("%s... (%d bytes)", text[:shownBytes], len(text))
}

package persist

import (
	"slices"
	"testing"
	"time"
)

func TestVersion1OfAPositionInALogIsRead(t *testing.T) {
	const sample = "warmfront-position-1 repl-stream-db=3 repl-id=bb repl-offset=120 warmfront-repl-quiet=14 " +
		"warmfront-repl-ancestor-id=aa warmfront-repl-ancestor-offset=50"
	want := Position{ID: "bb", Offset: 120, DB: 3, Quiet: 14, Ancestor: Fork{ID: "aa", Offset: 50}}
	if got := parseAnnotation(sample); got != want || want.annotation() != sample {
		t.Errorf("read %+v, wrote %q", got, want.annotation())
	}
	if got := parseAnnotation("TS:1700000000"); got != (Position{}) {
		t.Errorf("Redis's timestamp gave %+v", got)
	}
}

func TestOnlyOurOwnNamesAreTakenForSetAsideFiles(t *testing.T) {
	for name, want := range map[string]bool{
		"set-aside-20260314T092653.589Z-1000-keys-differ.rdb":     true,
		"set-aside-20260314T092653.589Z-1000-keys-differ.rdb.bak": false,
		"set-aside-mine.rdb": false,
		"dump.rdb":           false,
	} {
		if _, ok := parseAsideName(name); ok != want {
			t.Errorf("%s: got %v", name, ok)
		}
	}
}

func TestTheLeastValuableSetAsideFileGoesFirst(t *testing.T) {
	now := time.Now()
	file := func(daysAgo, lost int) asideFile { return asideFile{made: now.AddDate(0, 0, -daysAgo), lost: lost} }
	for name, test := range map[string]struct{ first, second, goes asideFile }{
		"fewer keys":         {file(2, 5), file(1, 900), file(2, 5)},
		"the later of equal": {file(2, 5), file(1, 5), file(1, 5)},
		"an old loss":        {file(30, 900), file(1, 5), file(30, 900)},
		"no loss":            {file(30, 900), file(1, 0), file(1, 0)},
	} {
		if got := surplus([]asideFile{test.first, test.second, file(0, 0)}, 2); !slices.Equal(got, []asideFile{test.goes}) {
			t.Errorf("%s: %v goes", name, got)
		}
	}
}

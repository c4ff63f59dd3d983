package slowlog

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

func TestOnlyTheNewestEntriesAreKept(t *testing.T) {
	var log Log
	for range 5 {
		log.Add(Entry{}, 3)
	}
	if newest := log.Newest(2); log.Len() != 3 || len(newest) != 2 || newest[0].ID != 4 || newest[1].ID != 3 {
		t.Errorf("%d entries, newest %v", log.Len(), newest)
	}
}

func TestLongCommandsAreShortened(t *testing.T) {
	kept := Shorten(slices.Repeat([][]byte{bytes.Repeat([]byte("x"), 129)}, MaxArgs), 33)
	if len(kept) != 32 || kept[0] != strings.Repeat("x", 128)+"... (1 more bytes)" || kept[31] != "... (2 more arguments)" {
		t.Errorf("got %q", kept)
	}
}

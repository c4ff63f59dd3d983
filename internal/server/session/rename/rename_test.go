package rename

import (
	"testing"

	"warmfront/internal/config"
)

func TestImpossibleRenamesStopTheStart(t *testing.T) {
	for _, line := range []config.Rename{{From: "nosuch", To: "x"}, {From: "get", To: "set"}, {From: "config|get", To: "x"}} {
		if _, err := New([]config.Rename{line}); err == nil {
			t.Errorf("%+v was accepted", line)
		}
	}
}

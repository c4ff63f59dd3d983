package main

import (
	"path/filepath"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestAVersion1LabelIsRead(t *testing.T) {
	path := testkit.WriteFile(t, labelFile, `{"version":1,"id":"X7","shard":"shard-2","logs":true,"saves":false}`)
	got, err := readLabel(filepath.Dir(path))
	if want := (label{Version: 1, ID: "X7", Shard: "shard-2", Logs: true}); err != nil || *got != want {
		t.Fatalf("got %+v, %v", got, err)
	}
}

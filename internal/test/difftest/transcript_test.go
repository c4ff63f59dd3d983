package difftest

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"warmfront/internal/test/testkit"
)

var rerecord = flag.Bool("record", false, "record the transcripts afresh from redis-server")

func TestStorageMatchesTranscripts(t *testing.T) {
	l, err := loadLibrary(testkit.Redis70)
	if err != nil {
		t.Fatal(err)
	}
	for family, release := range l.recorders {
		t.Run(family, func(t *testing.T) {
			path := filepath.Join("testdata", family+".txt")
			if *rerecord {
				if err := os.WriteFile(path, []byte(record(t, release, family)), 0o600); err != nil {
					t.Fatal(err)
				}
			}
			transcript, err := os.ReadFile(path)
			if err != nil {
				t.Fatalf("%v; record it with: go test ./internal/test/difftest -run Transcripts/%s -record", err, family)
			}
			Replay(t, startStorage(t, release), string(transcript))
		})
	}
}

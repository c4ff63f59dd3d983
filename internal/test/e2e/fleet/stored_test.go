package fleet

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"warmfront/internal/format/mark"
	"warmfront/internal/test/testkit"
)

// Names that the manual promises.
const (
	topologyFile   = "topology.json"
	partialPrefix  = "warmfront:partial-copy:"
	conflictPrefix = "warmfront:conflict:"
)

// storedTopology is topology.json. Fields that no test reads are kept as they are written.
type storedTopology struct {
	Version     int             `json:"version"`
	ID          string          `json:"id,omitempty"`
	Fleet       string          `json:"fleet,omitempty"`
	Epoch       uint64          `json:"epoch"`
	Generation  uint64          `json:"generation"`
	Sentinels   json.RawMessage `json:"sentinels,omitempty"`
	Shards      []storedShard   `json:"shards"`
	Layout      json.RawMessage `json:"layout"`
	Move        json.RawMessage `json:"move,omitempty"`
	LayoutEpoch uint64          `json:"layout_epoch,omitempty"`
	Cancelled   json.RawMessage `json:"cancelled,omitempty"`
	Replaces    json.RawMessage `json:"replaces,omitempty"`
	Tentative   json.RawMessage `json:"tentative,omitempty"`
	Reshaped    json.RawMessage `json:"reshaped,omitempty"`
	Filled      json.RawMessage `json:"filled,omitempty"`
	Doubts      json.RawMessage `json:"doubts,omitempty"`
	CopyOf      json.RawMessage `json:"copy_of,omitempty"`
	Upgraded    json.RawMessage `json:"upgraded,omitempty"`
}

type storedShard struct {
	Name      string          `json:"name"`
	Primary   string          `json:"primary"`
	Replicas  []string        `json:"replicas,omitempty"`
	RunID     string          `json:"run_id,omitempty"`
	Lineage   json.RawMessage `json:"lineage,omitempty"`
	Switch    string          `json:"switch,omitempty"`
	Successor json.RawMessage `json:"successor,omitempty"`
	Switched  json.RawMessage `json:"switched,omitempty"`
}

// storedLineage is the part of a shard's lineage that tests wait on.
type storedLineage struct {
	Borne, Kept uint64
	History     string
	Copies      []storedCopy
}

type storedCopy struct {
	Addr, History string
	InStep        bool `json:"in_step"`
}

func (s *storedShard) lineage(t *testing.T) (lineage storedLineage) {
	t.Helper()
	if s.Lineage != nil {
		if err := json.Unmarshal(s.Lineage, &lineage); err != nil {
			t.Fatal(err)
		}
	}
	return lineage
}

// readTopology returns nil while dir has no topology. It fails at an unknown field, which dirWith would drop.
func readTopology(t *testing.T, dir string) (stored *storedTopology) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, topologyFile))
	if os.IsNotExist(err) {
		return nil
	} else if err != nil {
		t.Fatal(err)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&stored); err != nil {
		t.Fatalf("%s in %s: %v", topologyFile, dir, err)
	}
	return stored
}

func topologyIn(t *testing.T, dir string) *storedTopology {
	t.Helper()
	stored := readTopology(t, dir)
	if stored == nil {
		t.Fatalf("%s has no %s", dir, topologyFile)
	}
	return stored
}

func dirWith(t *testing.T, stored *storedTopology) string {
	t.Helper()
	data, err := json.Marshal(stored)
	if err != nil {
		t.Fatal(err)
	}
	return filepath.Dir(testkit.WriteFile(t, topologyFile, string(data)))
}

// awaitLayoutMarks waits until the nodes bear the marks of the topology in dir, at rest.
func awaitLayoutMarks(t *testing.T, dir string, nodes ...*testkit.Process) {
	t.Helper()
	for _, node := range nodes {
		requireMarks(t, node)
		client := testkit.Dial(t, node.Addr())
		testkit.Eventually(t, "a mark of the layout", func() bool {
			stored := readTopology(t, dir)
			if stored == nil || stored.Move != nil {
				return false
			}
			borne, found := markOn(client, stored.Fleet)
			return found && borne.LayoutEpoch == stored.LayoutEpoch && borne.Shards == len(stored.Shards)
		})
		client.Close()
	}
}

// markOn returns a server's mark of one fleet.
func markOn(client *testkit.Client, fleet string) (borne mark.Mark, found bool) {
	libraries := client.Value("FUNCTION", "LIST", "LIBRARYNAME", mark.Library(fleet), "WITHCODE").Elems
	if len(libraries) == 0 {
		return mark.Mark{}, false
	}
	fields := libraries[0].Elems // the code comes last
	return mark.Parse(string(fields[len(fields)-1].Str))
}

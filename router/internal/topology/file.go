package topology

import (
	"encoding/json"
	"fmt"
	"os"

	"warmfront/internal/config"
)

// FileName is the name of the stored topology in a proxy's directory.
const FileName = "topology.json"

// Decode reads and checks a stored topology.
func Decode(data []byte) (*Topology, error) {
	t := new(Topology)
	if err := json.Unmarshal(data, t); err != nil {
		return nil, err
	}
	if t.Version == 1 {
		t.upgrade()
	}
	if t.Version != Version {
		return nil, fmt.Errorf("it has format version %d, and this Warmfront reads versions 1 to %d", t.Version, Version)
	}
	return t, t.Check()
}

// Encode returns the stored form.
func (t *Topology) Encode() []byte {
	data, _ := json.MarshalIndent(t, "", "  ") // plain fields cannot fail
	return append(data, '\n')
}

// ReadFile loads a stored topology. The error wraps fs.ErrNotExist if there is none.
func ReadFile(path string) (*Topology, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the topology: %w", err)
	}
	t, err := Decode(data)
	if err != nil {
		return nil, fmt.Errorf("cannot use the topology in %s: %w", path, err)
	}
	return t, nil
}

// WriteFile stores the topology atomically and durably.
func (t *Topology) WriteFile(path string) error {
	if err := config.ReplaceFile(path, string(t.Encode())); err != nil {
		return fmt.Errorf("cannot store the topology: %w", err)
	}
	return nil
}

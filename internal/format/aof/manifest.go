// Package aof keeps the append-only log in Redis 7's layout: a directory with a
// base (a snapshot), increments (the commands since) and a manifest that lists
// them. The manifest alone says which files count, and it is only ever replaced
// whole, so a crash at any moment leaves one complete log.
//
// Load replays a log, Check and Repair serve the command line, and Log appends
// and rewrites. Slices given to a Replayer live until its method returns.
package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"warmfront/internal/format/vfs"
	"warmfront/internal/net/resp"
)

const (
	manifestSuffix  = ".manifest"
	baseSuffix      = ".base.rdb"
	plainBaseSuffix = ".base.aof" // Redis's, under "aof-use-rdb-preamble no"
	incrementSuffix = ".incr.aof"

	kindBase      = "b"
	kindIncrement = "i"
	kindHistory   = "h" // replaced, and waiting to be deleted

	maxManifestSize = 16 << 20
)

// part is one file of a log.
type part struct {
	name     string
	sequence uint64
	kind     string
}

// manifest lists a log's files in the order of replay: the base, if there is
// one, and then the increments.
type manifest []part

func (m manifest) encode() []byte {
	var text []byte
	for _, p := range m {
		text = fmt.Appendf(text, "file %s seq %d type %s\n", quoteName(p.name), p.sequence, p.kind)
	}
	return text
}

// quoteName writes name so that resp.SplitWords reads it back as one word.
func quoteName(name string) string {
	var quoted strings.Builder
	for _, b := range []byte(name) {
		if b <= ' ' || b > '~' || b == '"' || b == '\'' || b == '\\' {
			fmt.Fprintf(&quoted, `\x%02x`, b)
		} else {
			quoted.WriteByte(b)
		}
	}
	if quoted.Len() == len(name) {
		return name
	}
	return `"` + quoted.String() + `"`
}

// lastSequence returns the highest sequence number of a kind, or zero.
func (m manifest) lastSequence(kind string) (last uint64) {
	for _, p := range m {
		if p.kind == kind {
			last = max(last, p.sequence)
		}
	}
	return last
}

func readManifest(fs vfs.FS, path string) (manifest, error) {
	file, err := fs.Open(path)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, maxManifestSize))
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	m, err := parseManifest(text)
	if err != nil {
		return nil, fmt.Errorf("%s is not a valid manifest: %w; correct it by hand or restore a backup", path, err)
	}
	return m, nil
}

func parseManifest(text []byte) (manifest, error) {
	var m manifest
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if line[0] == '#' {
			continue
		}
		p, err := parsePart(line)
		if err == nil {
			m, err = m.with(p)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	if len(m) == 0 {
		return nil, errors.New("it lists no files")
	}
	return m, nil
}

func (m manifest) with(p part) (manifest, error) {
	switch {
	case p.kind == kindHistory:
		return m, nil
	case p.kind == kindBase && m.lastSequence(kindBase) == 0:
		return append(manifest{p}, m...), nil
	case p.kind == kindBase:
		return nil, errors.New("a second base file")
	case p.kind != kindIncrement:
		return nil, fmt.Errorf("unknown file type %q", p.kind)
	case p.sequence <= m.lastSequence(kindIncrement):
		return nil, errors.New("increments out of order")
	}
	return append(m, p), nil
}

// parsePart reads "file NAME seq N type T". Pairs that it does not know are
// skipped, as later versions of Redis add some.
func parsePart(line []byte) (part, error) {
	var p part
	words, ok := resp.SplitWords(line)
	for ; len(words) >= 2; words = words[2:] {
		switch value := string(words[1]); string(words[0]) {
		case "file":
			p.name = value
		case "type":
			p.kind = value
		case "seq":
			sequence, err := strconv.ParseUint(value, 10, 63)
			p.sequence, ok = sequence, ok && err == nil
		}
	}
	if !ok || len(words) != 0 || p.name == "" || p.kind == "" || p.sequence == 0 {
		return p, errors.New(`expected "file NAME seq NUMBER type LETTER"`)
	}
	if !filepath.IsLocal(p.name) || filepath.Base(p.name) != p.name {
		return p, fmt.Errorf("%q is a path, not a file name", p.name)
	}
	return p, nil
}

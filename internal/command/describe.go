package command

import (
	"strings"

	"warmfront/internal/net/resp"
)

// WriteHelp writes the reply to a container's HELP. It may be called on the
// container or on any of its subcommands.
func (s *Spec) WriteHelp(w *resp.Writer) {
	if s.Parent != nil {
		s = s.Parent
	}
	mark, lines := w.Defer(), 1
	w.Simple(s.Title() + " <subcommand> [<argument> ...]. " + s.Summary + ":")
	for _, subcommand := range s.Subcommands {
		if subcommand.Absent == "" {
			w.Simple(strings.TrimSpace(strings.ToUpper(subcommand.word()) + " " + subcommand.Usage))
			w.Simple("    " + subcommand.Summary + ".")
			lines += 2
		}
	}
	w.SetArray(mark, lines)
}

// WriteDocs writes the command's entry in the reply to COMMAND DOCS.
func (s *Spec) WriteDocs(w *resp.Writer) {
	mark := w.Defer()
	for _, text := range []string{"summary", s.Summary + ".", "since", "7.0.0", "group", s.Group} {
		w.BulkString(text)
	}
	fields := 3
	if s.Subcommands != nil {
		fields++
		w.BulkString("subcommands")
		w.Map(len(s.Subcommands))
		for _, subcommand := range s.Subcommands {
			w.BulkString(subcommand.Name)
			subcommand.WriteDocs(w)
		}
	}
	w.SetMap(mark, fields)
}

// WriteInfo writes the command's entry in the reply to COMMAND INFO.
func (s *Spec) WriteInfo(w *resp.Writer) {
	const fields = 10
	w.Array(fields)
	w.BulkString(s.Name)
	w.Int(int64(s.Arity))
	writeStatuses(w, "", s.Flags.Names())
	w.Int(int64(s.FirstKey))
	w.Int(int64(s.LastKey))
	w.Int(int64(s.KeyStep))
	if s.learnt != nil {
		writeStatuses(w, "@", s.learnt.categories)
	} else {
		writeStatuses(w, "@", s.Categories.Names())
	}
	s.writeTips(w)
	w.Set(len(s.keys))
	for _, run := range s.keys {
		run.write(w)
	}
	if s.Subcommands == nil {
		w.Set(0)
		return
	}
	w.Array(len(s.Subcommands))
	for _, subcommand := range s.Subcommands {
		subcommand.WriteInfo(w)
	}
}

// WriteFlags writes the key's flags for COMMAND GETKEYSANDFLAGS.
func (k Key) WriteFlags(w *resp.Writer) {
	writeStatuses(w, "", bitNames(uint32(k.detail), accessNames))
}

// writeTips leaves out Redis's tips on fanning a command out, which concern only
// cluster clients.
func (s *Spec) writeTips(w *resp.Writer) {
	switch {
	case s.Is(FlagRandomOutput):
		w.Set(1)
		w.BulkString("nondeterministic_output")
	case s.Is(FlagRandomOrder):
		w.Set(1)
		w.BulkString("nondeterministic_output_order")
	default:
		w.Set(0)
	}
}

func writeStatuses(w *resp.Writer, prefix string, names []string) {
	w.Set(len(names))
	for _, name := range names {
		w.Simple(prefix + name)
	}
}

func (k keySpec) write(w *resp.Writer) {
	w.Map(3)
	w.BulkString("flags")
	writeStatuses(w, "", bitNames(uint32(k.use), accessNames))
	switch {
	case k.start == 0:
		startStep(w, "begin_search", "unknown", 0)
		startStep(w, "find_keys", "unknown", 0)
		return
	case k.keyword != "":
		startStep(w, "begin_search", "keyword", 2)
		w.BulkString("keyword")
		w.BulkString(k.keyword)
		writeField(w, "startfrom", k.start)
	default:
		startStep(w, "begin_search", "index", 1)
		writeField(w, "index", k.start)
	}
	if k.counted {
		startStep(w, "find_keys", "keynum", 3)
		writeField(w, "keynumidx", 0)
		writeField(w, "firstkey", 1)
		writeField(w, "keystep", k.step)
		return
	}
	startStep(w, "find_keys", "range", 3)
	writeField(w, "lastkey", k.last)
	writeField(w, "keystep", k.step)
	writeField(w, "limit", k.limit)
}

// startStep opens one half of a key specification, up to its fields.
func startStep(w *resp.Writer, step, kind string, fields int) {
	w.BulkString(step)
	w.Map(2)
	w.BulkString("type")
	w.BulkString(kind)
	w.BulkString("spec")
	w.Map(fields)
}

func writeField(w *resp.Writer, name string, value int) {
	w.BulkString(name)
	w.Int(int64(value))
}

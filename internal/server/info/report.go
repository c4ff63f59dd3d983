// Package info builds the text of an INFO reply.
//
// Several parts of a server add lines to one Report, in any order; it groups them
// by section. A Report belongs to one goroutine at a time and copies what it is given.
package info

import (
	"slices"
	"strconv"
	"strings"
)

// knownOrder is Redis's order of sections. Others follow, as they are first opened.
const knownOrder = "Server Clients Memory Persistence Stats Replication CPU Modules Commandstats Errorstats Latencystats Cluster Keyspace"

// Report collects the sections that one INFO command asked for.
type Report struct {
	names    []string // in lower case
	sections []*Section
}

// New starts a report for INFO's arguments: section names, "default", "all" or
// "everything". None means "default".
func New(names ...string) *Report {
	report := &Report{}
	for _, name := range names {
		report.names = append(report.names, strings.ToLower(name))
	}
	if len(names) == 0 {
		report.names = []string{"default"}
	}
	for title := range strings.FieldsSeq(knownOrder) {
		report.sections = append(report.sections, &Section{title: title})
	}
	return report
}

// Wants reports whether a section was asked for.
func (r *Report) Wants(title string) bool {
	title = strings.ToLower(title)
	isDefault := title != "commandstats" && title != "latencystats"
	return slices.ContainsFunc(r.names, func(name string) bool {
		return name == title || name == "all" || name == "everything" || name == "default" && isDefault
	})
}

// Section opens a section, by its title: "Memory". Lines added to one that was
// not asked for are dropped, so check Wants only before costly work.
func (r *Report) Section(title string) *Section {
	position := slices.IndexFunc(r.sections, func(s *Section) bool { return s.title == title })
	if position < 0 {
		position = len(r.sections)
		r.sections = append(r.sections, &Section{title: title})
	}
	section := r.sections[position]
	section.shown = r.Wants(title)
	return section
}

// String returns the reply's text.
func (r *Report) String() string {
	var parts []string
	for _, section := range r.sections {
		if section.shown {
			parts = append(parts, "# "+section.title+"\r\n"+section.lines.String())
		}
	}
	return strings.Join(parts, "\r\n")
}

// Section is the lines under one title.
type Section struct {
	title string
	shown bool
	lines strings.Builder
}

// Text adds a line. Bytes that would break the format become underscores.
func (s *Section) Text(name, value string) {
	if s.shown {
		s.lines.WriteString(replaceAny(name, "\r\n:#") + ":" + replaceAny(value, "\r\n") + "\r\n")
	}
}

func replaceAny(text, forbidden string) string {
	return strings.Map(func(char rune) rune {
		if strings.ContainsRune(forbidden, char) {
			return '_'
		}
		return char
	}, text)
}

// Int adds an integer.
func (s *Section) Int(name string, value int64) { s.Text(name, strconv.FormatInt(value, 10)) }

// Count is Int for an int.
func (s *Section) Count(name string, value int) { s.Int(name, int64(value)) }

// Bool adds 1 or 0.
func (s *Section) Bool(name string, value bool) {
	if value {
		s.Text(name, "1")
	} else {
		s.Text(name, "0")
	}
}

// Float adds a number with a fixed count of decimals.
func (s *Section) Float(name string, value float64, decimals int) {
	s.Text(name, strconv.FormatFloat(value, 'f', decimals, 64))
}

// Bytes adds a size twice: exactly, and as name_human.
func (s *Section) Bytes(name string, size int64) {
	s.Int(name, size)
	s.Text(name+"_human", HumanBytes(size))
}

// HumanBytes writes a size as Redis does: 512B, 1.50K, 2.00G.
func HumanBytes(size int64) string {
	const step, units = 1024, "KMGTPE"
	if size < step {
		return strconv.FormatInt(size, 10) + "B"
	}
	scaled, unit := float64(size)/step, 0
	for ; scaled >= step; unit++ {
		scaled /= step
	}
	return strconv.FormatFloat(scaled, 'f', 2, 64) + units[unit:unit+1]
}

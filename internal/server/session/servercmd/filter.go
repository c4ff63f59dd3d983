package servercmd

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"warmfront/internal/command/num"
	"warmfront/internal/server/session/handler"
)

// This file reads the filters of CLIENT LIST and CLIENT KILL.

// knownFlags is the letters that Valkey lets a filter name. Some are never set here.
const knownFlags = "ABEIMNOPRSTUbcdeirtux"

type condition func(d *Description) bool

// filter selects the connections that meet all its conditions. They are kept by option, since
// one that is given twice counts as given last.
type filter map[string]condition

func (f filter) matches(d *Description) bool {
	for _, holds := range f {
		if !holds(d) {
			return false
		}
	}
	return true
}

// idRules is where the two commands differ in reading IDs.
type idRules struct {
	least   int64
	invalid handler.Failure
}

// parseFilter adds options to f.
func (s Clients) parseFilter(f filter, options [][]byte, ids idRules) handler.Failure {
	for len(options) > 0 {
		if len(options) < 2 {
			return handler.ErrSyntax
		}
		option, taken := handler.Lower(options[0]), 1
		name, negated := strings.CutPrefix(option, "not-")
		var holds condition
		var failed handler.Failure
		switch {
		case option == "id":
			holds, taken, failed = parseIDs(options[1:], ids)
		case option == "not-id":
			holds, taken, failed = parseIDs(options[1:], idRules{least: 1, invalid: handler.ErrSyntax})
		case negated && (name == "skipme" || name == "maxage" || name == "idle"):
			failed = handler.ErrSyntax
		default:
			holds, failed = s.parseCondition(name, negated, string(options[1]))
		}
		if failed != "" {
			return failed
		}
		f[option], options = func(d *Description) bool { return holds(d) != negated }, options[1+taken:]
	}
	return ""
}

const errClientID handler.Failure = "ERR client-id should be greater than 0"

// parseIDs takes the leading arguments that are numbers.
func parseIDs(args [][]byte, rules idRules) (_ condition, taken int, _ handler.Failure) {
	var ids []int64
	for _, arg := range args {
		id, ok := num.ParseInt(arg)
		if !ok {
			break
		}
		if id < rules.least {
			return nil, 0, errClientID
		}
		ids = append(ids, id)
	}
	// Redis's CLIENT LIST takes a last word for an ID too.
	if len(ids) == 0 || rules.least < 0 && len(ids) == len(args)-1 {
		return nil, 0, rules.invalid
	}
	slices.Sort(ids)
	return func(d *Description) bool {
		_, found := slices.BinarySearch(ids, d.ID)
		return found
	}, len(ids), ""
}

// parseCondition reads an option that has one value. Its name is without any NOT-.
func (s Clients) parseCondition(name string, negated bool, value string) (condition, handler.Failure) {
	// Errors call an option by its name only if it is negated.
	title, filterName := strings.ToUpper(name), "provided"
	if negated {
		title = "NOT-" + title
		filterName = title
	}
	switch name {
	case "type":
		return parseKind(value)
	case "addr":
		return func(d *Description) bool { return d.Addr == value }, ""
	case "laddr":
		return func(d *Description) bool { return d.LocalAddr == value }, ""
	case "ip":
		return func(d *Description) bool {
			host, _, err := net.SplitHostPort(d.Addr)
			return err == nil && host == value
		}, ""
	case "user":
		if s.Users.User(value) == nil {
			return nil, handler.Failure("ERR No such user '" + value + "'")
		}
		return func(d *Description) bool { return d.User == value }, ""
	case "name":
		return func(d *Description) bool { return d.Name == value && value != "" }, ""
	case "lib-name":
		return func(d *Description) bool { return d.Library == value && value != "" }, ""
	case "lib-ver":
		return func(d *Description) bool { return d.LibraryVersion == value && value != "" }, ""
	case "skipme":
		return s.parseSkip(value)
	case "maxage":
		return parseSeconds(name, value, func(d *Description) time.Duration { return d.Age })
	case "idle":
		return parseSeconds(name, value, func(d *Description) time.Duration { return d.Idle })
	case "db":
		return s.parseDB(title, value)
	case "flags":
		if strings.Trim(value, knownFlags) != "" {
			return nil, handler.Failure(fmt.Sprintf("ERR Unknown flags found in the %s filter: %s", filterName, value))
		}
		return func(d *Description) bool { return strings.Trim(value, d.Flags.String()) == "" }, ""
	case "capa":
		if strings.Trim(value, "r") != "" {
			return nil, handler.Failure(fmt.Sprintf("ERR Unknown capa found in the %s filter: %s", filterName, value))
		}
		return func(d *Description) bool { return value == "" || d.FollowsRedirects }, ""
	}
	return nil, handler.ErrSyntax
}

func parseKind(value string) (condition, handler.Failure) {
	kind := strings.ToLower(value)
	switch kind {
	case "slave":
		kind = "replica"
	case "primary":
		kind = "master"
	case "normal", "pubsub", "replica", "master":
	default:
		return nil, handler.Failure("ERR Unknown client type '" + value + "'")
	}
	return func(d *Description) bool { return d.Flags.kind() == kind }, ""
}

func (s Clients) parseSkip(value string) (condition, handler.Failure) {
	switch strings.ToLower(value) {
	case "yes":
		return s.isOther, ""
	case "no":
		return func(*Description) bool { return true }, ""
	}
	return nil, handler.ErrSyntax
}

func (s Clients) isOther(d *Description) bool { return d.ID != s.CallerID }

func parseSeconds(name, value string, measure func(*Description) time.Duration) (condition, handler.Failure) {
	least, ok := num.ParseInt([]byte(value))
	switch {
	case !ok:
		return nil, handler.Failure("ERR " + name + " is not an integer or out of range")
	case least <= 0:
		return nil, handler.Failure("ERR " + name + " should be greater than 0")
	}
	return func(d *Description) bool { return int64(measure(d)/time.Second) >= least }, ""
}

func (s Clients) parseDB(title, value string) (condition, handler.Failure) {
	db, ok := num.ParseInt([]byte(value))
	switch databases := s.Settings.Databases; {
	case !ok:
		return nil, handler.Failure("ERR " + title + " is not an integer or out of range")
	case db < 0 || db >= int64(databases):
		return nil, handler.Failure(fmt.Sprintf("ERR %s number should be between 0 and %d", title, databases-1))
	}
	return func(d *Description) bool { return int64(d.DB) == db }, ""
}

package config

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// memcachedPort is left out of the name that twemproxy gives a server without one.
const memcachedPort = "11211"

// applyTwemproxy sets, from the pool that `twemproxy` names, the directives that no
// other source has set.
func (s *Settings) applyTwemproxy() error {
	if s.Twemproxy == "" {
		return nil
	}
	p, err := choosePool(s.Twemproxy)
	if err != nil {
		return err
	}
	t := translation{pool: p}
	if err := t.run(); err != nil {
		return err
	}
	if err := t.checkDatabase(); err != nil && !s.given["default-db"] {
		return err
	}
	s.poolEjects = t.ejects
	for _, key := range t.idle {
		s.ignore(key)
	}
	return s.apply(slices.DeleteFunc(t.entries, func(e entry) bool { return s.given[e.name] }))
}

// translation turns a pool into directives.
type translation struct {
	pool    pool
	entries []entry
	idle    []string // keys that have no meaning here
	ejects  bool     // the pool has auto_eject_hosts
	origin  string   // of the value being read
}

func (t *translation) add(directive, value string) {
	t.entries = append(t.entries, entry{origin: t.origin, name: directive, words: []string{value}})
}

// readers has a function for each of twemproxy's keys, or nil if it is idle.
func (t *translation) readers() map[string]func(value string) error {
	as := func(directives ...string) func(string) error {
		return func(value string) error {
			for _, directive := range directives {
				t.add(directive, value)
			}
			return nil
		}
	}
	return map[string]func(string) error{
		"listen": t.listen, "servers": t.server, "distribution": t.distribution, "hash": t.hash, "hash_tag": as("placement-tag"),
		"redis_auth": as("requirepass", "shard-password"), "redis_db": t.database, "timeout": t.timeout,
		"client_connections": t.clientLimit, "auto_eject_hosts": t.ejection, "redis": checkBoolean,
		"backlog": nil, "preconnect": nil, "tcpkeepalive": nil, "reuseport": nil,
		"server_connections": nil, "server_retry_timeout": nil, "server_failure_limit": nil,
	}
}

func (t *translation) run() error {
	readers, seen := t.readers(), map[string]bool{}
	t.origin = t.pool.at(t.pool.name)
	t.add("placement", string(PlaceKetama))
	for key, value := range pairs(t.pool.body) {
		name := strings.ToLower(scalarText(key))
		read, known := readers[name]
		switch {
		case !known:
			return fmt.Errorf("%s: unknown twemproxy key %.60q%s", t.pool.at(key), name, didYouMean(name, slices.Sorted(maps.Keys(readers))))
		case seen[name]:
			return fmt.Errorf("%s: %s is given twice", t.pool.at(key), name)
		case read == nil:
			t.idle = append(t.idle, name)
		default:
			if err := t.read(name, value, read); err != nil {
				return fmt.Errorf("%s: %w", t.origin, err)
			}
		}
		seen[name] = true
	}
	for _, needed := range []string{"listen", "servers"} {
		if !seen[needed] {
			return fmt.Errorf("%s: the pool has no `%s`", t.pool.at(t.pool.name), needed)
		}
	}
	if !t.pool.speaksRedis() {
		return fmt.Errorf("%s: the pool lacks `redis: true`, so it is a memcached pool, which Warmfront cannot serve", t.pool.at(t.pool.name))
	}
	return nil
}

// read passes on a key's value or, for the list of servers, each in turn.
func (t *translation) read(name string, node *yaml.Node, read func(string) error) error {
	values := []*yaml.Node{node}
	if t.origin = t.pool.at(node) + ": " + name; name == "servers" {
		if values = node.Content; node.Kind != yaml.SequenceNode || len(values) == 0 {
			return errors.New("expected a list, with each server on a line that starts with `- `")
		}
	}
	for _, value := range values {
		t.origin = t.pool.at(value) + ": " + name
		switch text := scalarText(value); {
		case text == "":
			return errors.New("expected one value; put one that has braces or ends in a colon in quotes")
		case strings.Contains(text, unreadable):
			return errors.New("the value is not UTF-8; save the file as UTF-8")
		default:
			if err := read(text); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *translation) listen(value string) error {
	if strings.HasPrefix(value, "/") {
		path, mode, hasMode := cutLast(value, " ")
		t.add("unixsocket", strings.TrimSpace(path))
		t.add("port", "0")
		if hasMode {
			t.add("unixsocketperm", mode)
		}
		return nil
	}
	host, port, found := cutLast(value, ":")
	if !found || host == "" {
		return fmt.Errorf("%q is neither HOST:PORT nor the path of a socket", value)
	}
	t.add("bind", strings.Trim(host, "[]"))
	t.add("port", port)
	return nil
}

// server reads HOST:PORT:WEIGHT or PATH:WEIGHT, and a name if there is one. The
// shard gets the name that twemproxy hashes.
func (t *translation) server(value string) error {
	malformed := fmt.Errorf("%q is not HOST:PORT:WEIGHT or /PATH:WEIGHT, with at most a name after it", value)
	words := strings.Fields(value)
	if len(words) == 0 || len(words) > 2 {
		return malformed
	}
	addr, weight, found := cutLast(words[0], ":")
	name := addr + ":"
	if !strings.HasPrefix(addr, "/") {
		var host, port string
		if host, port, found = cutLast(addr, ":"); port == memcachedPort {
			name = host
		} else {
			name = addr
		}
		addr = net.JoinHostPort(strings.Trim(host, "[]"), port)
	}
	if !found {
		return malformed
	}
	if len(words) == 2 {
		name = words[1]
	}
	t.add("shard", name+"="+addr+","+weightPrefix+weight)
	return checkShardName(name)
}

func cutLast(text, separator string) (before, after string, found bool) {
	if i := strings.LastIndex(text, separator); i >= 0 {
		return text[:i], text[i+len(separator):], true
	}
	return text, "", false
}

func (t *translation) distribution(value string) error {
	if strings.EqualFold(value, "random") {
		return errors.New("`random` cannot be reproduced, as it puts a key on any server; give ketama or modula if the data may be lost")
	}
	placement, err := suggestingChoice(value, PlaceKetama, PlaceModula)
	t.add("placement", string(placement))
	return err
}

func (t *translation) hash(value string) error {
	hash, err := suggestingChoice(value, Hashes()...)
	t.add("placement-hash", string(hash))
	return err
}

func suggestingChoice[T ~string](word string, choices ...T) (T, error) {
	choice, err := parseChoice(word, choices...)
	if err != nil {
		return "", fmt.Errorf("%q is not one of %s%s", word, joinChoices(choices, ", "), didYouMean(word, strings.Fields(joinChoices(choices, " "))))
	}
	return choice, nil
}

func (t *translation) database(value string) error {
	db, err := parseInteger(value, 0, maxInt32-1)
	if t.add("default-db", value); db >= int64(Default(Proxy).Databases) {
		t.add("databases", decimal(db+1))
	}
	return err
}

// checkDatabase refuses to guess where the keys of a pool with a password are.
func (t *translation) checkDatabase() error {
	i := slices.IndexFunc(t.entries, func(e entry) bool { return e.name == "default-db" && e.words[0] != "0" })
	if i < 0 || !slices.ContainsFunc(t.entries, func(e entry) bool { return e.name == "shard-password" }) {
		return nil
	}
	return fmt.Errorf("%s: twemproxy 0.5 stays in database 0 on servers that need redis_auth, so the keys may be in either; "+
		"look at INFO keyspace on a server, and give --default-db 0 or --default-db %s", t.entries[i].origin, t.entries[i].words[0])
}

func (t *translation) timeout(value string) error {
	_, err := parseInteger(value, 0, maxInt32)
	t.add("shard-timeout", value+"ms")
	return err
}

func (t *translation) clientLimit(value string) error {
	if value != "0" {
		t.add("maxclients", value)
	}
	return nil
}

func (t *translation) ejection(value string) error {
	t.ejects = isTrue(value)
	return checkBoolean(value)
}

func isTrue(word string) bool {
	return strings.EqualFold(word, "true") || strings.EqualFold(word, "yes")
}

func checkBoolean(word string) error {
	if !isTrue(word) && !strings.EqualFold(word, "false") && !strings.EqualFold(word, "no") {
		return fmt.Errorf("%q is neither true nor false", word)
	}
	return nil
}

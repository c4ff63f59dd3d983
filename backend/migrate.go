package backend

import (
	"context"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/config"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
	"warmfront/internal/net/tlsconf"
)

const (
	defaultMigrateTimeout = time.Second
	// migrateChunk is how much is written under one deadline: the timeout bounds
	// silence, not the whole transfer.
	migrateChunk = 64 << 10
)

// migration is the arguments of MIGRATE.
type migration struct {
	address           string
	keys              []string
	timeout           time.Duration
	setup             [][]string // AUTH and SELECT
	keepHere, replace bool
}

// parse returns the error reply, or "".
func (m *migration) parse(args []string) string {
	const host, port, key, db, timeout, firstOption = 1, 2, 3, 4, 5, 6
	m.address, m.keys = net.JoinHostPort(args[host], args[port]), args[key:key+1]
	for rest := args[firstOption:]; len(rest) > 0; rest = rest[1:] {
		switch option := strings.ToLower(rest[0]); {
		case option == "copy":
			m.keepHere = true
		case option == "replace":
			m.replace = true
		case option == "auth" && len(rest) > 1:
			m.setup, rest = [][]string{{"AUTH", rest[1]}}, rest[1:]
		case option == "auth2" && len(rest) > 2:
			m.setup, rest = [][]string{{"AUTH", rest[1], rest[2]}}, rest[2:]
		case option == "keys" && args[key] != "":
			return "ERR When using MIGRATE KEYS option, the key argument must be set to the empty string"
		case option == "keys":
			m.keys, rest = rest[1:], rest[:1]
		default:
			return errSyntax
		}
	}
	millis, timeoutOK := num.ParseInt([]byte(args[timeout]))
	if _, dbOK := num.ParseInt([]byte(args[db])); !timeoutOK || !dbOK {
		return errNotInteger
	}
	m.setup = append(m.setup, []string{"SELECT", args[db]})
	if m.timeout = defaultMigrateTimeout; millis > 0 {
		m.timeout = boundedMillis(millis)
	}
	return ""
}

// migrate keeps the engine lock throughout, as Redis stalls, so that no client can
// change a key between its DUMP here and its deletion.
func (c *client) migrate(args [][]byte) {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = string(arg)
	}
	var m migration
	failure := c.server.engine.Refusal(&c.state, command.FlagWrite)
	if failure == "" {
		failure = m.parse(words)
	}
	if failure != "" {
		c.conn.Out().Error(failure)
		return
	}
	restores := c.dumpKeys(&m)
	if len(restores) == 0 {
		c.conn.Out().Simple("NOKEY")
		return
	}
	moved, failure := m.transfer(c.server.applied, restores)
	if len(moved) > 0 && !m.keepHere {
		c.ask(slices.Concat([]string{"DEL"}, moved)...)
	}
	if failure != "" {
		c.conn.Out().Error(failure)
	} else {
		c.conn.Out().OK()
	}
}

// dumpKeys returns a RESTORE command for each key that exists.
func (c *client) dumpKeys(m *migration) (restores [][]string) {
	reader := c.server.applied.RDBFormat.Reader()
	for _, key := range m.keys {
		payload := c.ask("DUMP", key)
		if payload.Null {
			continue
		}
		ttl := c.ask("PTTL", key).Int
		if ttl == 0 {
			ttl = 1 // to RESTORE, 0 means no expiry
		}
		if converted, err := rdb.Convert(payload.Str, reader); err == nil { // otherwise the target refuses it
			payload.Str = converted
		}
		restore := []string{"RESTORE", key, strconv.FormatInt(max(ttl, 0), 10), string(payload.Str)}
		if m.replace {
			restore = append(restore, "REPLACE")
		}
		restores = append(restores, restore)
	}
	return restores
}

// transfer returns the keys that the target took, and the error reply, or "".
func (m *migration) transfer(settings *config.Settings, restores [][]string) (moved []string, failure string) {
	ctx, cancel := context.WithTimeout(context.Background(), m.timeout)
	defer cancel()
	conn, err := tlsconf.Dial(ctx, settings, m.address, settings.TLSReplication)
	if err != nil {
		return nil, "IOERR error or timeout connecting to the client"
	}
	defer conn.Close()
	// The setup is answered first, or a failed SELECT would put keys in database 0.
	if _, failure = m.exchange(conn, m.setup); failure != "" {
		return nil, failure
	}
	accepted, failure := m.exchange(conn, restores)
	for _, restore := range accepted {
		moved = append(moved, restore[1])
	}
	return moved, failure
}

// exchange sends commands as one pipeline. It returns those that succeeded, and the
// error reply for the first that did not.
func (m *migration) exchange(conn net.Conn, commands [][]string) (accepted [][]string, failure string) {
	var pipeline []byte
	for _, args := range commands {
		pipeline = resp.AppendStrings(pipeline, args...)
	}
	for chunk := range slices.Chunk(pipeline, migrateChunk) {
		_ = conn.SetDeadline(time.Now().Add(m.timeout)) // on a broken connection the write fails too
		if _, err := conn.Write(chunk); err != nil {
			return nil, "IOERR error or timeout writing to target instance"
		}
	}
	reader := resp.NewReader(conn)
	for _, args := range commands {
		_ = conn.SetDeadline(time.Now().Add(m.timeout))
		frame, err := reader.ReadFrame()
		switch {
		case err != nil:
			return accepted, "IOERR error or timeout reading to target instance"
		case string(frame) == "+OK\r\n":
			accepted = append(accepted, args)
		case failure == "":
			failure = "ERR Target instance replied with error: " + strings.TrimSpace(string(frame[1:]))
		}
	}
	return accepted, failure
}

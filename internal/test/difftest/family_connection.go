package difftest

import (
	"strings"

	"warmfront/internal/test/testkit"
)

// Connection generates the connection commands that leave the protocol as it is.
// Those that push or change it have scenarios in package session.
func (catalog) Connection() Family {
	// Warmfront words these replies itself, in a proxy too, and does so as its two levels do.
	const ownWords = "@redis-7.0 @redis-8 "
	return Family{
		Forms: []string{
			"PING [<value>]",
			"ECHO <value>",
			"SELECT (<db>|<db>|16|-1|x) ; SELECT 0",
			"CLIENT SETNAME <value> ; CLIENT GETNAME",
			"CLIENT SETNAME '' ; MULTI ; PING ; CLIENT GETNAME ; SELECT <db> ; <command> ; SELECT 0 ; EXEC",
			ownWords + "MULTI ; <command> ; (NOSUCH a|GET|MULTI|WATCH <key>|SAVE) ; EXEC",
			ownWords + "PUBSUB NUMSUB <member>... ; PUBSUB SHARDNUMSUB <member>",
			ownWords + "COMMAND GETKEYS (MSET <key> 1 <key> 2|EVAL s <count> <key>...|SORT <key> STORE <key>|PING|GET) ; PING",
		},
		Rules: map[string]Rule{"CLIENT SETNAME": {SkipOn: map[testkit.Stock]func([]string) bool{testkit.Redis8: namesWithNUL, testkit.Valkey9: namesWithNUL}}},
	}
}

// namesWithNUL spots a name that newer servers check only up to its first NUL. Warmfront checks all of it, as Redis 7.0 does.
func namesWithNUL(args []string) bool { return strings.Contains(args[len(args)-1], "\x00") }

package difftest

// Connection generates the connection commands that leave the protocol as it is.
// Those that push or change it have scenarios in package session.
func (catalog) Connection() Family {
	return Family{
		Forms: []string{
			"PING [<value>]",
			"ECHO <value>",
			"SELECT (<db>|<db>|16|-1|x) ; SELECT 0",
			"CLIENT SETNAME <value> ; CLIENT GETNAME",
			"CLIENT SETNAME '' ; MULTI ; PING ; CLIENT GETNAME ; SELECT <db> ; <command> ; SELECT 0 ; EXEC",
			"MULTI ; <command> ; (NOSUCH a|GET|MULTI|WATCH <key>|SAVE) ; EXEC",
			"PUBSUB NUMSUB <member>... ; PUBSUB SHARDNUMSUB <member>",
			"COMMAND GETKEYS (MSET <key> 1 <key> 2|EVAL s <count> <key>...|SORT <key> STORE <key>|PING|GET) ; PING",
		},
	}
}

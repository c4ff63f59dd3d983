package command

func connectionCommands() []Spec {
	return []Spec{
		row(Auth, "auth", -2, RouteSession, FlagNoScript|anyState|FlagFast|FlagNoAuth|FlagAllowBusy, CategoryConnection, "Logs in"),
		row(Client, "client", -2, RouteSession, 0, 0, "Inspects and controls connections"),
		row(ClientCaching, "client|caching", 3, RouteSession, FlagNoScript|anyState, CategoryConnection, "Opts the next command in or out of tracking").taking("YES|NO"),
		row(ClientCapa, "client|capa", -3, RouteSession, FlagNoScript|anyState|FlagAllowBusy, CategoryConnection, "Says what this connection's client can handle").taking("capability [capability ...]"),
		row(ClientGetName, "client|getname", 2, RouteSession, FlagNoScript|anyState, CategoryConnection, "Gives this connection's name"),
		row(ClientGetRedir, "client|getredir", 2, RouteSession, FlagNoScript|anyState, CategoryConnection, "Tells which connection gets this one's invalidations"),
		row(ClientHelp, "client|help", 2, RouteSession, anyState, CategoryConnection, "Lists the subcommands"),
		row(ClientID, "client|id", 2, RouteSession, FlagNoScript|anyState, CategoryConnection, "Gives this connection's ID"),
		row(ClientInfo, "client|info", 2, RouteSession, FlagNoScript|anyState|FlagRandomOutput, CategoryConnection, "Describes this connection"),
		row(ClientKill, "client|kill", -3, RouteSession, FlagAdmin|FlagNoScript|anyState, CategoryConnection, "Closes connections").taking("ip:port | filter value [filter value ...], with the filters of LIST"),
		row(ClientList, "client|list", -2, RouteSession, FlagAdmin|FlagNoScript|anyState|FlagRandomOutput, CategoryConnection, "Describes the connections").taking("[[NOT-]ID id [id ...]] [[NOT-]TYPE|USER|ADDR|LADDR|IP|NAME|LIB-NAME|LIB-VER|DB|FLAGS|CAPA value ...] [MAXAGE|IDLE seconds] [SKIPME YES|NO]"),
		row(ClientNoEvict, "client|no-evict", 3, RouteSession, FlagAdmin|FlagNoScript|anyState, CategoryConnection, "Shields this connection when buffers run over budget").taking("ON|OFF"),
		row(ClientNoTouch, "client|no-touch", 3, RouteSession, FlagNoScript|anyState, CategoryConnection, "Keeps this connection's commands from counting as uses of their keys").taking("ON|OFF"),
		row(ClientPause, "client|pause", -3, RouteSession, FlagAdmin|FlagNoScript|anyState, CategoryConnection, "Holds clients' commands for a while").taking("milliseconds [WRITE|ALL]"),
		row(ClientReply, "client|reply", 3, RouteSession, FlagNoScript|anyState, CategoryConnection, "Turns this connection's replies on or off").taking("ON|OFF|SKIP"),
		row(ClientSetInfo, "client|setinfo", 4, RouteSession, FlagNoScript|anyState, CategoryConnection, "Records the client library's name or version").taking("LIB-NAME|LIB-VER value"),
		row(ClientSetName, "client|setname", 3, RouteSession, FlagNoScript|anyState, CategoryConnection, "Names this connection").taking("name"),
		row(ClientTracking, "client|tracking", -3, RouteSession, FlagNoScript|anyState, CategoryConnection, "Asks to be told when keys change").taking("ON|OFF [REDIRECT id] [BCAST] [PREFIX prefix ...] [OPTIN] [OPTOUT] [NOLOOP]"),
		row(ClientTrackingInfo, "client|trackinginfo", 2, RouteSession, FlagNoScript|anyState, CategoryConnection, "Shows this connection's tracking options"),
		row(ClientUnblock, "client|unblock", -3, RouteSession, FlagAdmin|FlagNoScript|anyState, CategoryConnection, "Ends another connection's blocking command").taking("id [TIMEOUT|ERROR]"),
		row(ClientUnpause, "client|unpause", 2, RouteSession, FlagAdmin|FlagNoScript|anyState, CategoryConnection, "Ends a pause early"),
		row(Echo, "echo", 2, RouteSession, anyState|FlagFast, CategoryConnection, "Sends its argument back"),
		row(Hello, "hello", -1, RouteSession, FlagNoScript|anyState|FlagFast|FlagNoAuth|FlagAllowBusy, CategoryConnection, "Chooses the protocol version, and can log in"),
		row(Ping, "ping", -1, RouteSession, FlagFast|FlagWhileSubscribed, CategoryConnection, "Checks that the server answers"),
		row(Quit, "quit", -1, RouteSession, FlagNoScript|anyState|FlagFast|FlagNoAuth|FlagAllowBusy|FlagWhileSubscribed, CategoryConnection, "Closes the connection"),
		row(Reset, "reset", 1, RouteSession, FlagNoScript|anyState|FlagFast|FlagNoAuth|FlagAllowBusy|FlagWhileSubscribed, CategoryConnection, "Returns the connection to its initial state"),
		row(Select, "select", 2, RouteSession, anyState|FlagFast, CategoryConnection, "Chooses the database"),
	}
}

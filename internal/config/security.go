package config

import "strings"

// Permission says which clients may use a dangerous command.
type Permission string

// The values of enable-debug-command.
const (
	PermitNobody Permission = "no"
	PermitAll    Permission = "yes"
	PermitLocal  Permission = "local"
)

// ChannelDefault is the pub/sub access that a new ACL user starts with.
type ChannelDefault string

// The values of acl-pubsub-default.
const (
	AllChannels   ChannelDefault = "allchannels"
	ResetChannels ChannelDefault = "resetchannels"
)

// Security is who may connect and what they may run.
type Security struct {
	RequirePass        string
	ProtectedMode      bool
	Users              []User
	ACLFile            string
	ACLLogMaxLen       int
	ACLPubSubDefault   ChannelDefault
	Renames            []Rename
	EnableDebugCommand Permission
}

// User is a `user` line. Package acl interprets the rules.
type User struct {
	Name  string
	Rules []string
}

func (u User) words() []string { return append([]string{u.Name}, u.Rules...) }

// Rename is a `rename-command` line, in lower case. An empty To removes the command.
type Rename struct{ From, To string }

func (r Rename) words() []string { return []string{r.From, r.To} }

func (s *Security) directives() []directive {
	users := repeated(&s.Users, "NAME RULE...", wholeLine, func(words []string) (User, error) {
		return User{Name: words[0], Rules: words[1:]}, nil
	})
	renames := repeated(&s.Renames, "COMMAND NEW-NAME", 2, func(words []string) (Rename, error) {
		return Rename{From: strings.ToLower(words[0]), To: strings.ToLower(words[1])}, nil
	})
	return []directive{
		declare("requirepass", everywhere, live|secret, text(&s.RequirePass, "PASSWORD"), "", "Password of the default user."),
		declare("protected-mode", everywhere, live, boolean(&s.ProtectedMode), "yes",
			"While the default user has no password, refuses clients that are not on loopback or the Unix socket."),
		declare("user", everywhere, live|secret|unlisted|cumulative, users, "", "An ACL user, with the rules of ACL SETUSER."),
		declare("aclfile", everywhere, fixed, text(&s.ACLFile, "PATH"), "", "File of ACL users, in place of `user` lines."),
		declare("acllog-max-len", everywhere, live, integer(&s.ACLLogMaxLen, 0, maxInt64), "128", "Entries kept by ACL LOG."),
		declare("acl-pubsub-default", everywhere, live, oneOf(&s.ACLPubSubDefault, AllChannels, ResetChannels), "resetchannels",
			"Channels that a new user may use."),
		declare("rename-command", everywhere, secret|unlisted|cumulative, renames, "", "Gives a command another name, or with `\"\"` removes it."),
		declare("enable-debug-command", storing, fixed, oneOf(&s.EnableDebugCommand, PermitNobody, PermitAll, PermitLocal), "no",
			"Who may run DEBUG."),
	}
}

package acl

import (
	"strings"

	"warmfront/internal/command"
)

// Reason is why access was denied.
type Reason uint8

// The reasons, from the earliest check of a request to the last.
const (
	allowed Reason = iota
	DeniedAuth
	DeniedCommand
	DeniedKey
	DeniedChannel
	deniedSortPattern
)

// String gives the reason as ACL LOG shows it.
func (r Reason) String() string {
	return [...]string{"", "auth", "command", "key", "channel", "key"}[r]
}

// The error replies to a failed AUTH, with their codes.
const (
	WrongPassword = "WRONGPASS invalid username-password pair or user is disabled."
	NoPasswordSet = "ERR AUTH <password> called without any password configured for the default user. Are you sure your configuration is correct?"
)

// Denial is a refused request. Its methods give Redis's text for each place where that can happen.
type Denial struct {
	Reason Reason
	Object string // the command's name, the key or the channel
	// named is the user, at a level whose texts name it. Otherwise the texts are Redis 7.0's.
	named string
}

// Check is User.Check with the texts of the server's command-level.
func (r *Registry) Check(user *User, spec *command.Spec, args [][]byte) *Denial {
	denial := user.Check(spec, args)
	if denial != nil && r.isNewer() {
		denial.named = user.name
	}
	return denial
}

// isNewer reports whether replies are those of Redis 7.4.
func (r *Registry) isNewer() bool { return r.store.Current().CommandLevel.RevisedACL() }

// explain is Redis 7.4's text.
func (d *Denial) explain(prefix string) string {
	return d.pick(prefix+"User "+d.named+" has no permissions to run the '"+d.Object+"' command",
		prefix+"No permissions to access a key",
		prefix+"No permissions to access a channel")
}

func (d *Denial) pick(forCommand, forKey, forChannel string) string {
	switch d.Reason {
	case DeniedKey:
		return forKey
	case DeniedChannel:
		return forChannel
	case deniedSortPattern:
		return "ERR " + strings.ToUpper(d.Object) + " option of SORT denied due to insufficient ACL permissions."
	}
	return forCommand
}

// Reply is the error reply, with its code, to a command that a client sent.
func (d *Denial) Reply() string {
	if d.named != "" {
		return d.explain("NOPERM ")
	}
	const prefix = "NOPERM this user has no permissions to "
	return d.pick(prefix+"run the '"+d.Object+"' command",
		prefix+"access one of the keys used as arguments",
		prefix+"access one of the channels used as arguments")
}

// ExecReply is the error reply to a queued command whose permission was withdrawn before EXEC.
func (d *Denial) ExecReply() string {
	const prefix = "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. " +
		"This command is no longer allowed for the following reason: no permission to "
	return d.pick(prefix+"execute the command or subcommand",
		prefix+"touch the specified keys",
		prefix+"access one of the channels used as arguments")
}

// ScriptReply is the error, with its code, that redis.call raises.
func (d *Denial) ScriptReply() string {
	if d.named != "" {
		return d.explain("ERR ACL failure in script: ")
	}
	const prefix = "ERR The user executing the script can't "
	return d.pick(prefix+"run this command or subcommand",
		prefix+"access at least one of the keys mentioned in the command arguments",
		prefix+"publish to the channel mentioned in the command")
}

// DryRunReply is the text that ACL DRYRUN returns.
func (d *Denial) DryRunReply() string {
	prefix := "This user has no permissions to "
	if d.named != "" {
		prefix = "User " + d.named + " has no permissions to "
	}
	return d.pick(prefix+"run the '"+d.Object+"' command",
		prefix+"access the '"+d.Object+"' key",
		prefix+"access the '"+d.Object+"' channel")
}

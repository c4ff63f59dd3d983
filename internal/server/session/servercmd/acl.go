package servercmd

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/session/handler"
)

// ACL answers the subcommands that manage users.
type ACL struct {
	Registry *acl.Registry
	Catalog  *command.Catalog
}

// Users answers ACL USERS.
func (a ACL) Users(c handler.Caller, _ [][]byte) handler.Failure { return a.list(c, (*acl.User).Name) }

// List answers ACL LIST.
func (a ACL) List(c handler.Caller, _ [][]byte) handler.Failure { return a.list(c, a.Registry.Line) }

func (a ACL) list(c handler.Caller, describe func(*acl.User) string) handler.Failure {
	var lines []string
	for _, user := range a.Registry.Users() {
		lines = append(lines, describe(user))
	}
	c.Out().Strings(lines...)
	return ""
}

// GetUser answers ACL GETUSER.
func (a ACL) GetUser(c handler.Caller, args [][]byte) handler.Failure {
	if user := a.Registry.User(string(args[2])); user != nil {
		a.Registry.Describe(user, c.Out())
	} else {
		c.Out().Null()
	}
	return ""
}

// SetUser answers ACL SETUSER.
func (a ACL) SetUser(c handler.Caller, args [][]byte) handler.Failure {
	return handler.Outcome(c, a.Registry.SetUser(string(args[2]), handler.Strings(args[3:])...))
}

// DelUser answers ACL DELUSER.
func (a ACL) DelUser(c handler.Caller, args [][]byte) handler.Failure {
	deleted, err := a.Registry.DeleteUsers(handler.Strings(args[2:])...)
	if err != nil {
		return handler.Outcome(c, err)
	}
	return handler.Int(c, int64(deleted))
}

// Load answers ACL LOAD.
func (a ACL) Load(c handler.Caller, _ [][]byte) handler.Failure {
	return handler.Outcome(c, a.Registry.Load())
}

// Save answers ACL SAVE.
func (a ACL) Save(c handler.Caller, _ [][]byte) handler.Failure {
	return handler.Outcome(c, a.Registry.Save())
}

// DryRun answers ACL DRYRUN.
func (a ACL) DryRun(c handler.Caller, args [][]byte) handler.Failure {
	name, request := string(args[2]), args[3:]
	user, spec := a.Registry.User(name), a.Catalog.Lookup(request)
	switch {
	case user == nil:
		return handler.Failure("ERR User '" + name + "' not found")
	case spec == nil:
		return handler.Failure("ERR Command '" + string(request[0]) + "' not found")
	case !spec.ArityOK(len(request)):
		return handler.Failure(spec.ArityError())
	case spec.KeysUnknown():
		return errKeysUnknown
	}
	denial := a.Registry.Check(user, spec, request)
	if denial == nil {
		return handler.OK(c)
	}
	c.Out().BulkString(denial.DryRunReply())
	return ""
}

// Cat answers ACL CAT.
func (a ACL) Cat(c handler.Caller, args [][]byte) handler.Failure {
	switch {
	case len(args) > 3:
		return handler.SubcommandSyntax(args)
	case len(args) == 2:
		c.Out().Strings(a.Catalog.Categories()...)
		return ""
	}
	category := handler.Lower(args[2])
	if !slices.Contains(a.Catalog.Categories(), category) {
		return handler.Failure(fmt.Sprintf("ERR Unknown category '%.128s'", args[2]))
	}
	return listCommands(c, a.Catalog, func(spec *command.Spec) bool { return spec.InCategory(category) })
}

// GenPass answers ACL GENPASS.
func (a ACL) GenPass(c handler.Caller, args [][]byte) handler.Failure {
	const defaultBits, maxBits, bitsPerDigit = 256, 4096, 4
	bits, failed := optionalNumber(args, defaultBits)
	if failed != "" {
		return failed
	}
	if bits < 1 || bits > maxBits {
		return handler.Failure(fmt.Sprintf("ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to %d", maxBits))
	}
	digits := (bits + bitsPerDigit - 1) / bitsPerDigit
	random := make([]byte, digits)
	rand.Read(random)
	c.Out().BulkString(hex.EncodeToString(random)[:digits])
	return ""
}

// Log answers ACL LOG.
func (a ACL) Log(c handler.Caller, args [][]byte) handler.Failure {
	const defaultEntries = 10
	if len(args) == 3 && handler.Lower(args[2]) == "reset" {
		a.Registry.ResetLog()
		return handler.OK(c)
	}
	count, failed := optionalNumber(args, defaultEntries)
	if failed == "" {
		a.Registry.WriteLog(c.Out(), int(count))
	}
	return failed
}

// optionalNumber reads the one argument that a subcommand may have.
func optionalNumber(args [][]byte, fallback int64) (int64, handler.Failure) {
	switch {
	case len(args) > 3:
		return 0, handler.SubcommandSyntax(args)
	case len(args) == 2:
		return fallback, ""
	}
	n, ok := num.ParseInt(args[2])
	if !ok {
		return 0, handler.ErrNotInteger
	}
	return n, ""
}

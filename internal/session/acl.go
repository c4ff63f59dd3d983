package session

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"

	"warmfront/internal/acl"
	"warmfront/internal/command"
	"warmfront/internal/num"
)

// runACL runs a subcommand of ACL.
func (c *Client) runACL(spec *command.Spec, args [][]byte) {
	users, w := c.worker.server.users, c.Out()
	switch spec.ID {
	case command.ACLWhoAmI:
		w.BulkString(c.user.Name())
	case command.ACLUsers:
		c.aclList((*acl.User).Name)
	case command.ACLList:
		c.aclList((*acl.User).String)
	case command.ACLGetUser:
		if user := users.User(string(args[2])); user != nil {
			user.Describe(w)
		} else {
			w.Null()
		}
	case command.ACLSetUser:
		c.aclOutcome(users.SetUser(string(args[2]), aclWords(args[3:])...))
	case command.ACLDelUser:
		if deleted, err := users.DeleteUsers(aclWords(args[2:])...); err != nil {
			c.aclOutcome(err)
		} else {
			w.Int(int64(deleted))
		}
	case command.ACLLoad:
		c.aclOutcome(users.Load())
	case command.ACLSave:
		c.aclOutcome(users.Save())
	case command.ACLDryRun:
		c.aclDryRun(string(args[2]), args[3:])
	default:
		c.runACLWithOption(spec, args)
	}
}

// runACLWithOption runs the subcommands that take at most one argument.
func (c *Client) runACLWithOption(spec *command.Spec, args [][]byte) {
	switch option := args[2:]; {
	case len(option) > 1:
		c.Out().Error(command.SubcommandSyntaxError(args))
	case spec.ID == command.ACLCat:
		c.aclCat(option)
	case spec.ID == command.ACLGenPass:
		c.aclGenPass(option)
	case spec.ID == command.ACLLog:
		c.aclLog(option)
	default:
		spec.WriteHelp(c.Out())
	}
}

func aclWords(args [][]byte) []string {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = string(arg)
	}
	return words
}

func (c *Client) aclOutcome(err error) {
	if err != nil {
		c.Out().Error("ERR " + err.Error())
	} else {
		c.Out().OK()
	}
}

func (c *Client) aclList(describe func(*acl.User) string) {
	var lines []string
	for _, user := range c.worker.server.users.Users() {
		lines = append(lines, describe(user))
	}
	c.Out().Strings(lines...)
}

func (c *Client) aclDryRun(name string, request [][]byte) {
	user, spec, w := c.worker.server.users.User(name), command.Lookup(request), c.Out()
	switch {
	case user == nil:
		w.Errorf("ERR User '%s' not found", name)
	case spec == nil:
		w.Errorf("ERR Command '%s' not found", request[0])
	case !spec.ArityOK(len(request)):
		w.Error(spec.ArityError())
	default:
		if denial := user.Check(spec, request); denial != nil {
			w.BulkString(denial.DryRunReply())
		} else {
			w.OK()
		}
	}
}

func (c *Client) aclCat(option [][]byte) {
	if len(option) == 0 {
		c.Out().Strings(command.AllCategories.Names()...)
		return
	}
	category, known := command.CategoryByName(string(option[0]))
	if !known {
		c.Out().Errorf("ERR Unknown category '%.128s'", option[0])
		return
	}
	var names []string
	for spec := range command.All() {
		if spec.Categories&category != 0 {
			names = append(names, spec.Name)
		}
	}
	c.Out().Strings(names...)
}

// aclNumber reads an optional integer, or answers with an error.
func (c *Client) aclNumber(option [][]byte, fallback int64) (n int64, ok bool) {
	if len(option) == 0 {
		return fallback, true
	}
	if n, ok = num.ParseInt(option[0]); !ok {
		c.Out().Error("ERR value is not an integer or out of range")
	}
	return n, ok
}

func (c *Client) aclGenPass(option [][]byte) {
	const defaultBits, maxBits, bitsPerDigit = 256, 4096, 4
	bits, ok := c.aclNumber(option, defaultBits)
	if !ok {
		return
	}
	if bits < 1 || bits > maxBits {
		c.Out().Errorf("ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to %d", maxBits)
		return
	}
	digits := (bits + bitsPerDigit - 1) / bitsPerDigit
	random := make([]byte, digits)
	rand.Read(random)
	c.Out().BulkString(hex.EncodeToString(random)[:digits])
}

func (c *Client) aclLog(option [][]byte) {
	const defaultEntries = 10
	if len(option) == 1 && bytes.EqualFold(option[0], []byte("reset")) {
		c.worker.server.users.ResetLog()
		c.Out().OK()
	} else if count, ok := c.aclNumber(option, defaultEntries); ok {
		c.worker.server.users.WriteLog(c.Out(), int(count))
	}
}

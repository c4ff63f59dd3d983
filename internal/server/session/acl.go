package session

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/server/acl"
)

func addACLHandlers(handlers *[command.Count]handler) {
	handlers[command.ACLWhoAmI], handlers[command.ACLGetUser] = (*Client).aclWhoAmI, (*Client).aclGetUser
	handlers[command.ACLUsers], handlers[command.ACLList] = listUsers((*acl.User).Name), listUsers((*acl.User).String)
	handlers[command.ACLSetUser], handlers[command.ACLDelUser] = (*Client).aclSetUser, (*Client).aclDelUser
	handlers[command.ACLLoad], handlers[command.ACLSave] = (*Client).aclLoad, (*Client).aclSave
	handlers[command.ACLDryRun], handlers[command.ACLCat] = (*Client).aclDryRun, (*Client).aclCat
	handlers[command.ACLGenPass], handlers[command.ACLLog] = (*Client).aclGenPass, (*Client).aclLog
}

func (c *Client) aclWhoAmI([][]byte) failure {
	c.Out().BulkString(c.user.Name())
	return ""
}

func (c *Client) aclGetUser(args [][]byte) failure {
	if user := c.worker.server.users.User(string(args[2])); user != nil {
		user.Describe(c.Out())
	} else {
		c.Out().Null()
	}
	return ""
}

func listUsers(describe func(*acl.User) string) handler {
	return func(c *Client, _ [][]byte) failure {
		var lines []string
		for _, user := range c.worker.server.users.Users() {
			lines = append(lines, describe(user))
		}
		c.Out().Strings(lines...)
		return ""
	}
}

func (c *Client) aclSetUser(args [][]byte) failure {
	return c.outcome(c.worker.server.users.SetUser(string(args[2]), toStrings(args[3:])...))
}

func (c *Client) aclDelUser(args [][]byte) failure {
	deleted, err := c.worker.server.users.DeleteUsers(toStrings(args[2:])...)
	if err != nil {
		return c.outcome(err)
	}
	return c.integer(int64(deleted))
}

func (c *Client) aclLoad([][]byte) failure { return c.outcome(c.worker.server.users.Load()) }

func (c *Client) aclSave([][]byte) failure { return c.outcome(c.worker.server.users.Save()) }

func (c *Client) aclDryRun(args [][]byte) failure {
	name, request := string(args[2]), args[3:]
	user, spec := c.worker.server.users.User(name), command.Lookup(request)
	switch {
	case user == nil:
		return failure("ERR User '" + name + "' not found")
	case spec == nil:
		return failure("ERR Command '" + string(request[0]) + "' not found")
	case !spec.ArityOK(len(request)):
		return failure(spec.ArityError())
	}
	denial := user.Check(spec, request)
	if denial == nil {
		return c.ok()
	}
	c.Out().BulkString(denial.DryRunReply())
	return ""
}

func (c *Client) aclCat(args [][]byte) failure {
	switch {
	case len(args) > 3:
		return subcommandSyntax(args)
	case len(args) == 2:
		c.Out().Strings(command.AllCategories.Names()...)
		return ""
	}
	category, known := command.CategoryByName(string(args[2]))
	if !known {
		return failure(fmt.Sprintf("ERR Unknown category '%.128s'", args[2]))
	}
	return c.listCommands(func(spec *command.Spec) bool { return spec.Categories&category != 0 })
}

// optionalNumber reads the one argument that a subcommand may have.
func optionalNumber(args [][]byte, fallback int64) (int64, failure) {
	switch {
	case len(args) > 3:
		return 0, subcommandSyntax(args)
	case len(args) == 2:
		return fallback, ""
	}
	n, ok := num.ParseInt(args[2])
	if !ok {
		return 0, errNotInteger
	}
	return n, ""
}

func (c *Client) aclGenPass(args [][]byte) failure {
	const defaultBits, maxBits, bitsPerDigit = 256, 4096, 4
	bits, failed := optionalNumber(args, defaultBits)
	if failed != "" {
		return failed
	}
	if bits < 1 || bits > maxBits {
		return failure(fmt.Sprintf("ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to %d", maxBits))
	}
	digits := (bits + bitsPerDigit - 1) / bitsPerDigit
	random := make([]byte, digits)
	rand.Read(random)
	c.Out().BulkString(hex.EncodeToString(random)[:digits])
	return ""
}

func (c *Client) aclLog(args [][]byte) failure {
	const defaultEntries = 10
	if len(args) == 3 && lower(args[2]) == "reset" {
		c.worker.server.users.ResetLog()
		return c.ok()
	}
	count, failed := optionalNumber(args, defaultEntries)
	if failed == "" {
		c.worker.server.users.WriteLog(c.Out(), int(count))
	}
	return failed
}

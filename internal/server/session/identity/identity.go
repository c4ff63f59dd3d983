// Package identity keeps what a client says about itself. The client's loop owns its Identity.
package identity

import (
	"bytes"

	"warmfront/internal/server/session/handler"
)

// Identity is a client's name, the library that it says it uses, and what that can handle.
type Identity struct {
	name, library, libraryVersion string
	followsRedirects              bool
}

// FollowsRedirects reports whether the client can handle -REDIRECT.
func (i *Identity) FollowsRedirects() bool { return i.followsRedirects }

// Name returns the client's name, or "".
func (i *Identity) Name() string { return i.name }

// Rename sets a name that has passed CheckName.
func (i *Identity) Rename(name string) { i.name = name }

// Library returns what CLIENT SETINFO has given.
func (i *Identity) Library() (name, version string) { return i.library, i.libraryVersion }

// CheckName refuses a name that CLIENT LIST could not show.
func CheckName(name []byte) handler.Failure {
	if !isPlainWord(name) {
		return "ERR Client names cannot contain spaces, newlines or special characters."
	}
	return ""
}

// isPlainWord reports whether text can stand as a value in CLIENT LIST.
func isPlainWord(text []byte) bool {
	return !bytes.ContainsFunc(text, func(char rune) bool { return char < '!' || char > '~' })
}

// GetName answers CLIENT GETNAME.
func (i *Identity) GetName(c handler.Caller, _ [][]byte) handler.Failure {
	if i.name == "" {
		c.Out().Null()
	} else {
		c.Out().BulkString(i.name)
	}
	return ""
}

// SetName answers CLIENT SETNAME.
func (i *Identity) SetName(c handler.Caller, args [][]byte) handler.Failure {
	if failed := CheckName(args[2]); failed != "" {
		return failed
	}
	i.name = string(args[2])
	return handler.OK(c)
}

// SetInfo answers CLIENT SETINFO.
func (i *Identity) SetInfo(c handler.Caller, args [][]byte) handler.Failure {
	var field *string
	switch handler.Lower(args[2]) {
	case "lib-name":
		field = &i.library
	case "lib-ver":
		field = &i.libraryVersion
	default:
		return handler.Failure("ERR Unrecognized option '" + string(args[2]) + "'")
	}
	if !isPlainWord(args[3]) {
		return handler.Failure("ERR " + string(args[2]) + " cannot contain spaces, newlines or special characters.")
	}
	*field = string(args[3])
	return handler.OK(c)
}

// Capa answers CLIENT CAPA. As in Valkey, an unknown capability is passed over.
func (i *Identity) Capa(c handler.Caller, args [][]byte) handler.Failure {
	for _, capability := range args[2:] {
		i.followsRedirects = i.followsRedirects || handler.Lower(capability) == "redirect"
	}
	return handler.OK(c)
}

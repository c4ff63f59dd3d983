// Package access knows which user a client is, and whether that user may run a command.
// The users and their rules are package acl's.
//
// The client's loop owns its Login.
package access

import (
	"warmfront/internal/command"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/session/handler"
)

// Login is who a client is logged in as. LogOut must be called first.
type Login struct {
	user          *acl.User
	authenticated bool
}

// Audit is what ACL LOG needs to record a refusal.
type Audit struct {
	Users   *acl.Registry
	Context acl.Context
	Client  Describer
}

// Describer is the client that a refusal is recorded against.
type Describer interface {
	// Line returns the client as CLIENT INFO shows it.
	Line() string
}

// User returns the user that the client acts as.
func (l *Login) User() *acl.User { return l.user }

// LogOut makes the client the default user, logged in if that needs no password.
func (l *Login) LogOut(users *acl.Registry) {
	l.user = users.Default()
	l.authenticated = l.user.Open()
}

// Required reports whether the client must authenticate before anything else.
func (l *Login) Required(users *acl.Registry) bool {
	return !l.authenticated && !users.Default().Open()
}

// LogIn changes the user if the password is right, and records the attempt if not.
func (l *Login) LogIn(audit Audit, name, password string) handler.Failure {
	user := audit.Users.Authenticate(name, password)
	if user == nil {
		audit.Users.Record(&acl.Denial{Reason: acl.DeniedAuth, Object: "AUTH"}, audit.Context, name, audit.Client.Line())
		return acl.WrongPassword
	}
	l.user, l.authenticated = user, true
	return ""
}

// Denial returns why the user may not run a command, and records it. It returns nil
// if the user may.
func (l *Login) Denial(audit Audit, spec *command.Spec, args [][]byte) *acl.Denial {
	denial := audit.Users.Check(l.user, spec, args)
	if denial != nil {
		audit.Users.Record(denial, audit.Context, l.user.Name(), audit.Client.Line())
	}
	return denial
}

// Auth answers AUTH.
func (l *Login) Auth(c handler.Caller, audit Audit, args [][]byte) handler.Failure {
	name := acl.DefaultName
	switch {
	case len(args) > 3:
		return handler.ErrSyntax
	case len(args) == 3:
		name = string(args[1])
	case audit.Users.Default().NoPass():
		return acl.NoPasswordSet
	}
	if failed := l.LogIn(audit, name, string(args[len(args)-1])); failed != "" {
		return failed
	}
	return handler.OK(c)
}

// WhoAmI answers ACL WHOAMI.
func (l *Login) WhoAmI(c handler.Caller, _ [][]byte) handler.Failure {
	c.Out().BulkString(l.user.Name())
	return ""
}

// Package acl is Redis 7.0's access control: users, their passwords, and the
// commands, keys and channels that they may use.
//
// A user's rules are immutable and swapped whole, so any goroutine may check a
// command without a lock, and a change applies from the next command on. Nothing
// here keeps the arguments it is shown.
package acl

import (
	"slices"
	"sync/atomic"
)

// User is an identity that connections hold on to while its rules change.
type User struct {
	name         string
	rules        atomic.Pointer[rules]
	unrestricted atomic.Bool
	deleted      atomic.Bool
}

func newUser(name string, r *rules) *User {
	u := &User{name: name}
	u.store(r)
	return u
}

func (u *User) store(r *rules) {
	// Cleared first, so that it is never set while the rules forbid something.
	u.unrestricted.Store(false)
	u.rules.Store(r)
	u.unrestricted.Store(slices.ContainsFunc(r.selectors, func(s selector) bool { return s.allowsEverything() }))
}

// revoke leaves the connections that still hold a deleted user with no rights.
func (u *User) revoke() {
	u.deleted.Store(true)
	u.store(newRules(false))
}

// Name returns the user's name.
func (u *User) Name() string { return u.name }

// Unrestricted reports, with one atomic load, that Check would allow anything.
func (u *User) Unrestricted() bool { return u.unrestricted.Load() }

// Deleted reports that the user is gone, and its connections should be closed.
func (u *User) Deleted() bool { return u.deleted.Load() }

// NoPass reports whether the user accepts any password. Protected mode applies
// while the default user does.
func (u *User) NoPass() bool { return u.rules.Load().noPass }

// Open reports whether the user is enabled and needs no password. New
// connections are logged in at once if the default user is open.
func (u *User) Open() bool {
	r := u.rules.Load()
	return r.enabled && r.noPass
}

// String gives the user's line in the ACL file.
func (u *User) String() string { return u.rules.Load().line(u.name) }

// Permissions returns the rules that give a freshly reset user the same commands,
// keys and channels, without flags or passwords. With them a shard can enforce
// this user's rights inside a script.
func (u *User) Permissions() []string { return u.rules.Load().permissions() }

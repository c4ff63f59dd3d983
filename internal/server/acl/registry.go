package acl

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"

	"warmfront/internal/command"
	"warmfront/internal/config"
)

// DefaultName is the name of the user that new connections start as.
const DefaultName = "default"

var (
	errBadName       = errors.New("Usernames can't contain spaces or null characters")
	errDeleteDefault = errors.New("The 'default' user cannot be removed")
)

// Registry holds the users of one server. Any goroutine may use it. The texts of
// its errors are Redis's, without the leading "ERR ".
type Registry struct {
	store       *config.Store
	catalog     *command.Catalog
	defaultUser *User
	log         denialLog

	mu       sync.RWMutex
	users    map[string]*User
	fileText string // the ACL file as it was last read or written
	watchers []func()
}

// New returns the users that requirepass, the `user` lines or the ACL file
// define. They follow later changes of those, and CONFIG REWRITE saves them.
// A proxy must then look at UnknownRules.
func New(store *config.Store, catalog *command.Catalog) (*Registry, error) {
	r := &Registry{store: store, catalog: catalog, defaultUser: newUser(DefaultName, newRules(false))}
	r.users = map[string]*User{DefaultName: r.defaultUser}
	if err := r.load(store.Current(), store.Current().Mode == config.Proxy); err != nil {
		return nil, err
	}
	store.OnChange(r.follow)
	store.OnRewrite(r.fillSettings)
	return r, nil
}

// Default returns the default user, which is the same for the life of the registry.
func (r *Registry) Default() *User { return r.defaultUser }

// User returns the user with that name, or nil.
func (r *Registry) User(name string) *User {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.users[name]
}

// Users returns every user, in order of name.
func (r *Registry) Users() []*User {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.sortedUsers()
}

func (r *Registry) sortedUsers() []*User {
	return slices.SortedFunc(maps.Values(r.users), func(a, b *User) int { return strings.Compare(a.name, b.name) })
}

// Authenticate returns the enabled user with that name and password, or nil.
func (r *Registry) Authenticate(name, password string) *User {
	if user := r.User(name); user != nil && user.rules.Load().accepts(password) {
		return user
	}
	return nil
}

// OnChange adds a function that is called after any user was changed or deleted,
// so that connections can be closed. It must not block or use the registry.
func (r *Registry) OnChange(watcher func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.watchers = append(r.watchers, watcher)
}

func (r *Registry) announce() {
	for _, watcher := range r.watchers {
		watcher()
	}
}

func (r *Registry) terms(s *config.Settings, trusting bool) terms {
	return terms{allChannels: s.ACLPubSubDefault == config.AllChannels, catalog: r.catalog, trusting: trusting}
}

// SetUser creates or changes a user. If a rule is wrong, nothing changes.
func (r *Registry) SetUser(name string, words ...string) error {
	if name == "" || strings.ContainsAny(name, blanks) {
		return errBadName
	}
	t := r.terms(r.store.Current(), false)
	r.mu.Lock()
	defer r.mu.Unlock()
	current := newRules(t.allChannels)
	if user := r.users[name]; user != nil {
		current = user.rules.Load()
	}
	next, err := current.with(words, t)
	if err != nil {
		return err
	}
	r.put(name, next)
	r.announce()
	return nil
}

func (r *Registry) put(name string, next *rules) {
	if user := r.users[name]; user != nil {
		user.store(next)
	} else {
		r.users[name] = newUser(name, next)
	}
}

// DeleteUsers removes users and returns how many of them existed.
func (r *Registry) DeleteUsers(names ...string) (int, error) {
	if slices.Contains(names, DefaultName) {
		return 0, errDeleteDefault
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	before := len(r.users)
	r.deleteUsersIf(func(name string) bool { return slices.Contains(names, name) })
	r.announce()
	return before - len(r.users), nil
}

func (r *Registry) deleteUsersIf(unwanted func(name string) bool) {
	for name, user := range r.users {
		if unwanted(name) {
			user.revoke()
			delete(r.users, name)
		}
	}
}

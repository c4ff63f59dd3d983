package acl

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"warmfront/internal/config"
)

var errNoFile = errors.New("This Redis instance is not configured to use an ACL file. You may want to specify users via the " +
	"ACL SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis configuration file set) in order to store " +
	"users in the Redis configuration.")

// definition is a user as a file gives it.
type definition struct {
	config.User
	origin string // for errors
}

// Load carries out ACL LOAD. If the file has an error, nothing changes. Users that
// are still in it keep their connections.
func (r *Registry) Load() error {
	s := r.store.Current()
	if s.ACLFile == "" {
		return errNoFile
	}
	if err := r.load(s, false); err != nil {
		return fmt.Errorf("%w. WARNING: ACL errors detected, no change to the previously active ACL rules was performed", err)
	}
	return nil
}

// Save carries out ACL SAVE.
func (r *Registry) Save() error {
	path := r.store.Current().ACLFile
	if path == "" {
		return errNoFile
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	var text strings.Builder
	for _, user := range r.sortedUsers() {
		fmt.Fprintln(&text, user)
	}
	if err := config.ReplaceFile(path, text.String()); err != nil {
		return fmt.Errorf("There was an error trying to save the ACLs: %w", err)
	}
	r.fileText = text.String()
	return nil
}

// load replaces every user with those that s defines.
func (r *Registry) load(s *config.Settings, trusting bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	definitions, text, err := readDefinitions(s)
	if err != nil {
		return err
	}
	defined := map[string]*rules{}
	for _, d := range definitions {
		if defined[d.Name] != nil {
			return fmt.Errorf("%s: Duplicate user '%s' found", d.origin, d.Name)
		}
		if defined[d.Name], err = d.build(r.terms(s, trusting)); err != nil {
			return err
		}
	}
	if defined[DefaultName] == nil {
		words := append(passwordRules(s.RequirePass), "on", "allkeys", "allchannels", "allcommands")
		if defined[DefaultName], err = newRules(true).with(words, terms{allChannels: true}); err != nil {
			return err
		}
	}
	for name, next := range defined {
		r.put(name, next)
	}
	r.deleteUsersIf(func(name string) bool { return defined[name] == nil })
	r.fileText = text
	r.announce()
	return nil
}

// build makes the user's rules. An error quotes the faulty rule only if it cannot
// be a password, or a piece of one.
func (d definition) build(t terms) (*rules, error) {
	if d.Name == "" || strings.ContainsAny(d.Name, blanks) {
		return nil, fmt.Errorf("%s: %w", d.origin, errBadName)
	}
	built, err := newRules(t.allChannels).with(d.Rules, t)
	if faulty, ok := errors.AsType[*ruleError](err); ok {
		err = fmt.Errorf("rule %d: %w", faulty.index, faulty.cause)
		if strings.ContainsAny(faulty.rule[:1], "+-~%&") {
			err = fmt.Errorf("rule %q: %w", faulty.rule, faulty.cause)
		}
	} else if err != nil {
		err = errors.New("a selector lacks its closing parenthesis")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: user %q: %w", d.origin, d.Name, err)
	}
	return built, nil
}

// readDefinitions returns the users of the ACL file with its text, or else those of the `user` lines.
func readDefinitions(s *config.Settings) (definitions []definition, text string, err error) {
	for _, user := range s.Users {
		definitions = append(definitions, definition{user, "`user` directive"})
	}
	if s.ACLFile == "" {
		return definitions, "", nil
	}
	if text, err = config.ReadText(s.ACLFile); err != nil {
		return nil, "", fmt.Errorf("aclfile: %w", err)
	}
	for i, line := range strings.Split(text, "\n") {
		origin := fmt.Sprintf("%s:%d", s.ACLFile, i+1)
		words := splitAtBlanks(line) // as in Redis, this file knows no quotes
		if comment := slices.Index(words, "#"); comment >= 0 {
			words = words[:comment]
		}
		if len(words) == 0 || words[0][0] == '#' {
			continue
		}
		if len(words) < 2 || !strings.EqualFold(words[0], "user") {
			return nil, "", fmt.Errorf("%s should start with user keyword followed by the username", origin)
		}
		definitions = append(definitions, definition{config.User{Name: words[1], Rules: words[2:]}, origin})
	}
	return definitions, text, nil
}

func passwordRules(password string) []string {
	if password == "" {
		return []string{"nopass"}
	}
	return []string{"resetpass", ">" + password}
}

// follow applies a change of settings. Users made by ACL SETUSER last until the
// definitions are edited and reloaded.
func (r *Registry) follow(old, next *config.Settings) error {
	sameUser := func(a, b config.User) bool { return a.Name == b.Name && slices.Equal(a.Rules, b.Rules) }
	if !slices.EqualFunc(old.Users, next.Users, sameUser) || next.ReloadedSince(old) && r.fileEdited(next.ACLFile) {
		return r.load(next, false)
	}
	if old.RequirePass != next.RequirePass {
		return r.SetUser(DefaultName, passwordRules(next.RequirePass)...)
	}
	return nil
}

func (r *Registry) fileEdited(path string) bool {
	if path == "" {
		return false
	}
	text, err := config.ReadText(path)
	r.mu.RLock()
	defer r.mu.RUnlock()
	return err != nil || text != r.fileText
}

// fillSettings gives CONFIG REWRITE the users. A default user that requirepass
// alone describes is left out, so that editing requirepass keeps working.
func (r *Registry) fillSettings(s *config.Settings) {
	if s.ACLFile != "" {
		return
	}
	plain := []string{"on", "nopass", "~*", "&*", "+@all"}
	if s.RequirePass != "" {
		plain[1] = "#" + hashPassword(s.RequirePass)
	}
	s.Users = nil
	for _, user := range r.Users() {
		if words := user.rules.Load().words(); user != r.defaultUser || !slices.Equal(words, plain) {
			s.Users = append(s.Users, config.User{Name: user.name, Rules: words})
		}
	}
}

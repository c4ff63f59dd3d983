package session

import (
	"warmfront/internal/acl"
	"warmfront/internal/config"
)

// CheckSettings returns the error that NewServer would give for the users and
// the renamed commands in s, without starting anything.
func CheckSettings(s *config.Settings) error {
	if _, err := acl.New(config.NewStore(s)); err != nil {
		return err
	}
	_, err := newRenames(s.Renames)
	return err
}

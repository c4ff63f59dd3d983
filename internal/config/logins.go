package config

import (
	"errors"
	"slices"
)

// Login is what a proxy tells a server to be let in. With neither part it sends no AUTH.
type Login struct{ User, Password string }

// Auth returns the AUTH command, or nil if there is none to send.
func (l Login) Auth() []string {
	switch {
	case l.User != "":
		return []string{"AUTH", l.User, l.Password}
	case l.Password != "":
		return []string{"AUTH", l.Password}
	}
	return nil
}

// ShardValue is a setting for one shard. Target is its name, or the address of one of its nodes.
type ShardValue struct{ Target, Value string }

func (v ShardValue) words() []string { return []string{v.Target, v.Value} }

// shardValues is a repeatable directive whose errors show none of its words, as any may be a password.
func shardValues(field *[]ShardValue, syntax string) value {
	return repeated(field, syntax, 2, func(words []string) (ShardValue, error) {
		if checkShardName(words[0]) != nil {
			return ShardValue{}, errors.New("the first word must be a shard's name or a node's address, with a space after it")
		}
		return ShardValue{Target: words[0], Value: words[1]}, nil
	})
}

// ShardLogin returns the login for a node of a shard, whose name is empty if it is not known yet.
// A line for the address beats one for the name, and a later line an earlier one.
func (l *Links) ShardLogin(shard, addr string) Login {
	pick := func(values []ShardValue, common string) string {
		for _, target := range []string{addr, shard} {
			for _, v := range slices.Backward(values) {
				if v.Target == target {
					return v.Value
				}
			}
		}
		return common
	}
	return Login{User: pick(l.ShardUsers, l.ShardUser), Password: pick(l.ShardPasswords, l.ShardPassword)}
}

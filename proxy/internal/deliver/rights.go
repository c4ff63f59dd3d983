package deliver

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
)

func rightsKey(rights []string) string { return strings.Join(rights, "\x00") }

// restrict logs a borrowed link in as a user of the shard that has only those
// rights, so that the shard holds a script to them. It calls done with an error
// reply, or nil.
//
// The user's name and password follow from the rules and the shard's password. So all
// proxies share one user for each set of rules, and whoever could work out the
// password has the proxy's own already.
func (p *Pool) restrict(b *borrowedLink, rights []string, done func(failure []byte)) {
	key := rightsKey(rights)
	if b.kind.rights == key {
		done(nil)
		return
	}
	p.stretch(b.kind.shard, b.Link) // while the link may still run INFO
	mac := hmac.New(sha256.New, []byte(b.kind.shard.Endpoint().Login().Password))
	mac.Write([]byte(key))
	secret := hex.EncodeToString(mac.Sum(nil))
	user := scriptUser{link: b, name: "warmfront-script-" + secret[:16], password: secret[16:]}
	user.logIn(rights, func(reply []byte) {
		if !resp.IsError(reply) {
			b.kind.rights = key
			done(nil)
			return
		}
		b.Close()
		var out resp.Writer
		out.Errorf("ERR the script was not run: shard %s cannot enforce this user's rights in it (%s)",
			b.kind.shard.Name(), resp.WithoutEcho(string(merge.Text(reply))))
		done(out.Buf)
	})
}

// scriptUser is a user of a shard, as one link is to become it.
type scriptUser struct {
	link           *borrowedLink
	name, password string
}

// logIn defines the user, and calls done with the last reply. AUTH is sent alone, since
// Redis 8.0 does not answer one that fails while earlier replies are unsent.
func (u scriptUser) logIn(rights []string, done func(reply []byte)) {
	defined := link.Func(func(reply []byte) {
		if resp.IsError(reply) {
			done(reply)
		} else {
			u.link.Send(resp.AppendStrings(nil, "AUTH", u.name, u.password), link.Func(done))
		}
	})
	u.link.Send(u.definition(rights), link.Func(func(reply []byte) {
		if !namesUnknown(reply) {
			defined(reply)
			return
		}
		u.leaveOutUnknown(rights, func(known []string) { u.link.Send(u.definition(known), defined) })
	}))
}

func (u scriptUser) definition(rights []string) []byte {
	hash := sha256.Sum256([]byte(u.password))
	// The added commands are ones that the proxy sends and no script can.
	return resp.AppendStrings(nil, slices.Concat([]string{"ACL", "SETUSER", u.name, "reset", "on", "#" + hex.EncodeToString(hash[:])}, rights,
		[]string{"+multi", "+exec", "+unwatch", "+asking", "+script|load"})...)
}

func namesUnknown(reply []byte) bool {
	return resp.IsError(reply) && bytes.Contains(reply, []byte("Unknown command or category name"))
}

// leaveOutUnknown calls done with the rights, less the rules about commands and categories that
// the shard lacks. Each rule is tried before a word that is sure to fail, so nothing changes.
func (u scriptUser) leaveOutUnknown(rights []string, done func(known []string)) {
	var rules []string
	var trials []Step
	for _, right := range rights {
		for _, rule := range rulesOf(right) {
			if mayBeLeftOut(rule) {
				rules, trials = append(rules, rule), append(trials, Step{Raw: resp.AppendStrings(nil, "ACL", "SETUSER", u.name, rule, "no-rule")})
			}
		}
	}
	Collect(trials, u.link.send, func(replies [][]byte) {
		unknown := func(rule string) bool {
			i := slices.Index(rules, rule)
			return i >= 0 && namesUnknown(replies[i])
		}
		var known []string
		for _, right := range rights {
			if right[0] == '(' {
				known = append(known, "("+strings.Join(slices.DeleteFunc(rulesOf(right), unknown), " ")+")")
			} else if !unknown(right) {
				known = append(known, right)
			}
		}
		done(known)
	})
}

// rulesOf returns those of a selector, or else the one rule.
func rulesOf(right string) []string {
	if right[0] == '(' {
		return strings.Split(right[1:len(right)-1], " ")
	}
	return []string{right}
}

// mayBeLeftOut reports whether a shard that does not know a rule's name loses nothing without
// it. Redis 6.2 has subcommands, but cannot forbid them.
func mayBeLeftOut(rule string) bool {
	if rule[0] != '-' || !strings.Contains(rule, "|") {
		return rule[0] == '+' || rule[0] == '-'
	}
	spec := command.ByName(rule[1:])
	return spec == nil || spec.Is(command.FlagNoScript)
}

package proxy

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
)

// scriptRights returns the rules that a shard must apply to the client's scripts,
// or nil if it may do anything.
func (c *client) scriptRights() []string {
	if c.User().Unrestricted() {
		return nil
	}
	return c.User().Permissions()
}

func rightsKey(rights []string) string { return strings.Join(rights, "\x00") }

// restrict logs a borrowed link in as a user of the shard that has only those
// rights, so that the shard holds a script to them. It calls done with an error
// reply, or nil.
//
// The user's name and password follow from the rules and shard-password. So all
// proxies share one user for each set of rules, and whoever could work out the
// password has the proxy's own already.
func (l *loop) restrict(lent *loan, rights []string, done func(failure []byte)) {
	key := rightsKey(rights)
	if lent.kind.rights == key {
		done(nil)
		return
	}
	l.pool.Stretch(lent.kind.shard, lent.Link) // while the link may still run INFO
	mac := hmac.New(sha256.New, []byte(l.server.config.Current().ShardPassword))
	mac.Write([]byte(key))
	secret := hex.EncodeToString(mac.Sum(nil))
	name, password := "warmfront-script-"+secret[:16], secret[16:]
	// The added commands are ones that the proxy sends and no script can.
	setUser := slices.Concat([]string{"ACL", "SETUSER", name, "reset", "on", ">" + password}, rights,
		[]string{"+multi", "+exec", "+unwatch", "+asking", "+script|load"})
	steps := []step{{raw: resp.AppendStrings(nil, setUser...)}, {raw: resp.AppendStrings(nil, "AUTH", name, password)}}
	collect(steps, lent.send, func(replies [][]byte) {
		i := slices.IndexFunc(replies, resp.IsError)
		if i < 0 {
			lent.kind.rights = key
			done(nil)
			return
		}
		lent.Close()
		var out resp.Writer
		out.Errorf("ERR the script was not run: shard %s cannot enforce this user's rights in it (%s)",
			lent.kind.shard.Name(), merge.Text(replies[i]))
		done(out.Buf)
	})
}

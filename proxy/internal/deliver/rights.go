package deliver

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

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
	name, password := "warmfront-script-"+secret[:16], secret[16:]
	// The added commands are ones that the proxy sends and no script can.
	setUser := slices.Concat([]string{"ACL", "SETUSER", name, "reset", "on", ">" + password}, rights,
		[]string{"+multi", "+exec", "+unwatch", "+asking", "+script|load"})
	steps := []Step{{Raw: resp.AppendStrings(nil, setUser...)}, {Raw: resp.AppendStrings(nil, "AUTH", name, password)}}
	Collect(steps, b.send, func(replies [][]byte) {
		i := slices.IndexFunc(replies, resp.IsError)
		if i < 0 {
			b.kind.rights = key
			done(nil)
			return
		}
		b.Close()
		var out resp.Writer
		out.Errorf("ERR the script was not run: shard %s cannot enforce this user's rights in it (%s)",
			b.kind.shard.Name(), merge.Text(replies[i]))
		done(out.Buf)
	})
}

package link

import "warmfront/internal/net/resp"

// Invalidation reads a push of CLIENT TRACKING: the keys that changed, in no
// database, or that all did. Any other frame gives neither. The keys are borrowed.
func Invalidation(frame []byte) (keys []resp.Value, all bool) {
	push, err := resp.Decode(frame)
	if err != nil || len(push.Elems) != 2 || string(push.Elems[0].Str) != "invalidate" {
		return nil, false
	}
	return push.Elems[1].Elems, push.Elems[1].Null
}

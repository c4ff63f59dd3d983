package inbox

import (
	"bytes"

	"warmfront/internal/net/resp"
)

// The two pushes of tracking, up to their last element.
const (
	InvalidatePush     = ">2\r\n$10\r\ninvalidate\r\n"
	BrokenRedirectPush = ">2\r\n$21\r\ntracking-redir-broken\r\n"
)

// Encode writes RESP3 frames in the protocol of w, for a client that may be a subscriber.
func Encode(w *resp.Writer, frames []byte, subscribed bool) {
	if w.RESP3 {
		w.Raw(frames)
		return
	}
	for len(frames) > 0 {
		var frame []byte
		frame, frames = resp.Next(frames)
		downgrade(w, frame, subscribed)
	}
}

// downgrade writes a push in RESP2, where anything unasked for would pass for a
// reply unless the client is a subscriber or a monitor.
func downgrade(w *resp.Writer, frame []byte, subscribed bool) {
	keys, isInvalidation := bytes.CutPrefix(frame, []byte(InvalidatePush))
	switch {
	case frame[0] != resp.KindPush:
		w.Raw(frame)
	case !subscribed, bytes.HasPrefix(frame, []byte(BrokenRedirectPush)):
	case isInvalidation:
		w.Array(3)
		w.BulkString("message")
		w.BulkString("__redis__:invalidate")
		if keys[0] == resp.KindNull {
			w.Null()
		} else {
			w.Raw(keys)
		}
	default:
		w.Buf = append(append(w.Buf, resp.KindArray), frame[1:]...)
	}
}

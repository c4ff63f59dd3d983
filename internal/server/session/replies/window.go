package replies

// This file bounds what a client may have unanswered. Past the bound its input is
// left unread, which makes TCP push back on a sender that is faster than the shards.
//
// Replies cannot be pushed back on: they come over links that clients share. So the
// number of unanswered commands follows the size of their replies, starting low.
const (
	firstWindow      = 128
	smallestWindow   = 2
	largestWindow    = 4096
	windowReplyBytes = 32 << 20

	// A client may have maxUnansweredBytes unanswered, or crowdedUnansweredBytes while
	// the clients of a server have crowdedBytes together. The small allowance keeps
	// everyone served, whoever floods a shard that hangs.
	maxUnansweredBytes     = 8 << 20
	crowdedUnansweredBytes = 16 << 10
	crowdedBytes           = 32 << 20

	// replyOverhead is about what an unanswered command costs beyond its bytes.
	replyOverhead = 256
)

// window is how many commands a client may have unanswered.
type window struct {
	size         int
	largestReply int  // since size last changed
	full         bool // no command is taken until it is half empty, which keeps batches large
	outgrown     bool // it is full by count, rather than by bytes
}

func (w *window) update(count, size, allowed int) (full bool) {
	if w.full {
		if 2*count >= w.size || 2*size >= allowed {
			return true
		}
		w.resize(w.outgrown)
	}
	w.outgrown = count >= w.size
	w.full = w.outgrown || size >= allowed
	return w.full
}

// resize fits the window to the replies seen, doubling it at most.
func (w *window) resize(grow bool) {
	if grow {
		w.size = min(2*w.size, largestWindow)
	}
	if w.largestReply > 0 {
		w.size = min(w.size, max(windowReplyBytes/w.largestReply, smallestWindow))
	}
	w.largestReply = 0
}

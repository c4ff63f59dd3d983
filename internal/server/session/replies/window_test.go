package replies

import "testing"

func TestTheWindowFollowsTheSizeOfReplies(t *testing.T) {
	for reply, want := range map[int]int{100: largestWindow, 1 << 20: 32, 512 << 20: smallestWindow} {
		w := window{size: firstWindow}
		for range 10 {
			if w.update(w.size-1, 0, maxUnansweredBytes) || !w.update(w.size, 0, maxUnansweredBytes) {
				t.Fatalf("%+v is not full at exactly its size", w)
			}
			w.largestReply = reply
			w.update(0, 0, maxUnansweredBytes)
		}
		if w.size != want {
			t.Errorf("replies of %d bytes give a window of %d, want %d", reply, w.size, want)
		}
	}
}

func TestAWindowThatIsFullByBytesOpensAtHalfAndDoesNotGrow(t *testing.T) {
	const allowed = 1000
	w := window{size: firstWindow}
	for _, step := range []struct {
		size int
		full bool
	}{{allowed - 1, false}, {allowed, true}, {allowed / 2, true}, {allowed/2 - 1, false}} {
		if w.update(1, step.size, allowed) != step.full || w.size != firstWindow {
			t.Fatalf("%+v after %+v", w, step)
		}
	}
}

package txn

import (
	"slices"

	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
)

// finish gives the client its reply. If some parts ran and others failed, each
// command of a failed one has that error.
func (t *transaction) finish() {
	if t.alone {
		t.conn.Hold() // beyond the request's own hold, until the last piece is written
		defer t.conn.Release()
		defer t.conn.ShowLate(t.request.Spec(), execCommand)
	}
	if t.spliced {
		defer t.conn.ReleasePushes()
	}
	ran := len(t.parts) == 0 || slices.ContainsFunc(t.parts, (*deliver.Transaction).Ran)
	switch {
	case !ran && t.parts[0].Failure() != nil:
		// One part's EXECABORT must not speak for another that may have run.
		t.request.Receive(t.parts[max(slices.IndexFunc(t.parts, (*deliver.Transaction).MayHaveRun), 0)].Failure())
	case !ran:
		t.request.Answer((*resp.Writer).NullArray)
	case t.spliced:
		t.splice()
	default:
		if t.alone {
			t.noteCommands()
		}
		t.request.Answer(func(out *resp.Writer) {
			out.Array(len(t.items))
			for i := range t.items {
				t.items[i].write(out)
			}
		})
	}
}

// noteCommands counts the queued commands, and shows them to monitors.
func (t *transaction) noteCommands() {
	for i := range t.items {
		t.conn.NoteForwarded(t.items[i].queued)
	}
}

func (t *transaction) splice() {
	t.request.Answer(func(out *resp.Writer) { out.Array(len(t.items)) })
	for i := 0; i < len(t.items) && !t.conn.Closed(); i++ {
		if item := &t.items[i]; item.merge != nil {
			out := resp.Writer{RESP3: item.resp3}
			item.write(&out)
			t.known = out.Buf
		}
		t.conn.RunQueued(t.items[i].queued)
		t.known = nil
	}
}

func (item *item) write(out *resp.Writer) {
	replies := make([][]byte, len(item.places))
	for i, place := range item.places {
		if replies[i] = place.part.Result(place.index); replies[i] == nil {
			out.Error(merge.Unexpected)
			return
		}
	}
	item.merge(replies, out)
}

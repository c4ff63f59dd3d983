package psync

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"testing"

	"warmfront/internal/format/rdb"
	"warmfront/internal/test/testkit"
)

func TestBacklogServesEveryCursorTheSameStream(t *testing.T) {
	const origin, size = 1000, 100 << 10
	random := testkit.Rand(t)
	backlog := NewBacklog(origin, size)
	slow := backlog.CursorAt(origin)
	var stream []byte
	readToEnd := func(cursor *Cursor) (got []byte) {
		for cursor.Behind() > 0 {
			got = append(got, cursor.Next(nil)...)
		}
		return got
	}
	for range 200 {
		piece := bytes.Repeat([]byte{byte(random.Uint32())}, random.IntN(2*chunkSize)>>random.IntN(12))
		backlog.Append(piece)
		stream = append(stream, piece...)
		start, end := backlog.Span()
		if kept := end - start; end != origin+int64(len(stream)) || kept < min(size, int64(len(stream))) || kept > size+2*chunkSize {
			t.Fatalf("after %d bytes the backlog spans %d to %d", len(stream), start, end)
		}
		if backlog.CursorAt(start-1) != nil || backlog.CursorAt(end+1) != nil {
			t.Fatal("got a cursor outside the span")
		}
		from := start + random.Int64N(end-start+1)
		if !bytes.Equal(readToEnd(backlog.CursorAt(from)), stream[from-origin:]) {
			t.Fatalf("a cursor at %d read the wrong bytes", from)
		}
	}
	if !bytes.Equal(readToEnd(slow), stream) {
		t.Fatal("a cursor that fell behind the backlog lost bytes")
	}
}

func TestAnnounceWakesAWaitingCursor(t *testing.T) {
	backlog := NewBacklog(0, 1)
	cursor := backlog.CursorAt(0)
	got := make(chan []byte)
	go func() { got <- cursor.Next(t.Context().Done()) }()
	backlog.Append([]byte("x"))
	backlog.Announce()
	if data := <-got; string(data) != "x" {
		t.Fatalf("read %q", data)
	}
}

func TestForkedHistoryIncludesTheOldOneOnlyUpToTheFork(t *testing.T) {
	history := NewHistory("old").Fork("new", 100)
	if !history.Includes("old", 100) || history.Includes("old", 101) || !history.Includes("new", 500) || history.Includes("other", 0) {
		t.Fatalf("%+v includes the wrong replicas", history)
	}
	if fresh := NewHistory("a"); fresh.Includes(fresh.PreviousID, 0) {
		t.Fatal("a history without a past includes one")
	}
}

func TestHandshakeUnderstandsEachAnswer(t *testing.T) {
	ours, theirs := NewID(), NewID()
	for reply, want := range map[string]Answer{
		"+CONTINUE":                         {ID: ours, Offset: 7},
		"+CONTINUE " + theirs:               {ID: theirs, Offset: 7},
		"\n\n+FULLRESYNC " + theirs + " 99": {Full: true, ID: theirs, Offset: 99},
		"+FULLRESYNC " + theirs + " -1":     {},
		"+FULLRESYNC short 1":               {},
		"-LOADING not yet":                  {},
	} {
		var sent bytes.Buffer
		in := bufio.NewReader(strings.NewReader("+OK\r\n+OK\r\n-ERR unknown option\r\n" + reply + "\r\n"))
		request, got := Request{ID: ours, Offset: 7}, Answer{}
		err := Introduce(in, &sent, request)
		if err == nil {
			got, err = Ask(in, &sent, request)
		}
		if got != want || (err != nil) != (want == Answer{}) || !strings.HasSuffix(sent.String(), ours+"\r\n$1\r\n8\r\n") {
			t.Errorf("%q: got %+v, %v after sending %q", reply, got, err, sent.String())
		}
	}
}

func TestReceiveSnapshotChecksItsFraming(t *testing.T) {
	const file = "REDIS0004\xff"
	mark := NewID()
	for transfer, valid := range map[string]bool{
		"\n" + SizedHeader(int64(len(file))) + file: true,
		MarkedHeader(mark) + file + mark:            true,
		SizedHeader(int64(len(file))+1) + file:      false,
		MarkedHeader(mark) + file + NewID():         false,
		MarkedHeader("short") + file + "short":      false,
		"-ERR no\r\n":                               false,
	} {
		var noRecords rdb.Loader
		stream, err := ReceiveSnapshot(bufio.NewReader(strings.NewReader(transfer+"commands")), noRecords)
		if (err == nil) != valid {
			t.Fatalf("%q: %v", transfer, err)
		}
		if valid {
			if rest, _ := io.ReadAll(stream); string(rest) != "commands" {
				t.Errorf("%q was followed by %q", transfer, rest)
			}
		}
	}
}

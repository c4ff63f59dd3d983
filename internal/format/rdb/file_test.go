package rdb

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

// transcript is a Loader that takes every value for a string.
type transcript []string

func (t *transcript) Aux(name, value []byte) { *t = append(*t, fmt.Sprintf("aux %s=%s", name, value)) }

func (t *transcript) Function(code []byte) error {
	*t = append(*t, "function "+string(code))
	return nil
}

func (t *transcript) Key(e *Entry, d *Decoder) error {
	*t = append(*t, fmt.Sprintf("%d:%s=%s at %d idle %d freq %d", e.DB, e.Key, d.Borrow(), e.ExpireAt, e.Idle, e.Freq))
	return nil
}

func sampleFile(t testing.TB) []byte {
	t.Helper()
	var e Encoder
	e.Aux("ctime", "1700000000")
	e.Function([]byte("code"))
	e.SelectDB(3)
	e.ResizeDB(2, 1)
	e.Key(&Entry{Key: []byte("a"), ExpireAt: 1234, Idle: 5, Freq: 6})
	e.String([]byte(strings.Repeat("z", 30)))
	e.Key(&Entry{Key: []byte("b"), ExpireAt: None, Idle: None, Freq: None})
	e.Int(7)
	var file bytes.Buffer
	w, headerErr := NewWriter(&file, Version70)
	_, err := w.Write(e.Buf)
	if err = errors.Join(headerErr, err, w.Finish()); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestFileRoundTripsAndLeavesWhatFollows(t *testing.T) {
	var got transcript
	d := NewStreamDecoder(bytes.NewReader(append(sampleFile(t), "rest"...)))
	err := Read(d, &got)
	want := transcript{
		"aux ctime=1700000000", "function code",
		"3:a=" + strings.Repeat("z", 30) + " at 1234 idle 5 freq 6", "3:b=7 at -1 idle -1 freq -1",
	}
	if rest, _ := io.ReadAll(d.Rest()); err != nil || !slices.Equal(got, want) || string(rest) != "rest" {
		t.Fatalf("got %q, then %q: %v", got, rest, err)
	}
}

func TestAnyCutOrChangedByteIsNoticed(t *testing.T) {
	file := sampleFile(t)
	for i := range file {
		if err := Read(NewDecoder(file[:i]), new(transcript)); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("cut at %d: %v", i, err)
		}
		changed := slices.Clone(file)
		changed[i] ^= 0x10
		if Read(NewDecoder(changed), new(transcript)) == nil {
			t.Errorf("missed a change at %d", i)
		}
	}
}

func TestOldFilesHaveSecondsAndNoChecksum(t *testing.T) {
	var got transcript
	err := Read(NewDecoder([]byte("REDIS0001\xfe\x00\xfd\x02\x00\x00\x00\x00\x01k\x01v\xff")), &got)
	if err != nil || !slices.Equal(got, transcript{"0:k=v at 2000 idle -1 freq -1"}) {
		t.Fatalf("got %q, %v", got, err)
	}
}

func TestUnreadableFilesSayWhyAndWhetherTheyAreSound(t *testing.T) {
	const vectorSet = "\x81\xbd\xe7\x2d\xa2\xbb\x1e\xb4\x00"
	for _, test := range []struct {
		file, want string
		sound      bool
	}{
		{"GARBAGE!!", "not an RDB file", false},
		{"VALKEY010\xff", "not an RDB file", false},
		{"REDIS0010\x63", "at offset 10: unknown value type 99", false},
		{"REDIS0011\x16", "unknown value type 22", false},
		{"VALKEY080\x18", "unknown value type 24", false},
		{"REDIS0012\xf3", "unknown value type 243", false},
		{"REDIS0010\x07\x01k\x01v", "does not begin with its ID", false},
		{"REDIS0013\xff", "version 13, which is newer", true},
		{"REDIS0080\xff", "newer", true},
		{"VALKEY081\xff", "version 81, which is newer", true},
		{"REDIS0012\x07\x01k" + vectorSet, `key "k" is of the module type vectorset`, true},
		{"REDIS0012\xf7" + vectorSet, "data of the module type vectorset", true},
		{"REDIS0010\xf6", "release candidate", true},
	} {
		err := Read(NewDecoder([]byte(test.file)), new(transcript))
		if err == nil || !strings.Contains(err.Error(), test.want) || (AsUnsupported(err) != nil) != test.sound {
			t.Errorf("%q: got %v, want %q", test.file, err, test.want)
		}
	}
}

func TestRecordsAboutClusterSlotsArePassedOver(t *testing.T) {
	const key, end = "\x00\x01k\x01v", "\xff\x00\x00\x00\x00\x00\x00\x00\x00"
	for _, start := range []string{"REDIS0012\xf4\x5d\xcd\x01\x00", "VALKEY080\xf3\x03job\x02\x00\x09\x40\x64\x40\xc8"} {
		var got transcript
		if err := Read(NewDecoder([]byte(start+key+end)), &got); err != nil || !slices.Equal(got, transcript{"0:k=v at -1 idle -1 freq -1"}) {
			t.Errorf("%q: got %q, %v", start, got, err)
		}
	}
}

func FuzzFileReadsAlikeFromBytesAndStreams(f *testing.F) {
	f.Add(sampleFile(f))
	f.Fuzz(func(t *testing.T, file []byte) {
		var whole, streamed transcript
		wholeErr := Read(NewDecoder(file), &whole)
		streamErr := Read(NewStreamDecoder(iotest.OneByteReader(bytes.NewReader(file))), &streamed)
		if fmt.Sprint(wholeErr) != fmt.Sprint(streamErr) || !slices.Equal(whole, streamed) {
			t.Fatalf("%q (%v) but %q (%v)", whole, wholeErr, streamed, streamErr)
		}
	})
}

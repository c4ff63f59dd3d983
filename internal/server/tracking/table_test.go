package tracking

import (
	"slices"
	"strconv"
	"testing"
)

type recorder struct{ keys []string }

func (r *recorder) Invalidate(key []byte) { r.keys = append(r.keys, string(key)) }
func (r *recorder) InvalidateAll()        { r.keys = append(r.keys, "(all)") }

func TestAReaderIsToldOnceAndABroadcastListenerEveryTime(t *testing.T) {
	var table Table
	var reader, listener recorder
	table.Enable(1, &reader, Options{})
	table.Enable(2, &listener, Options{Prefixes: []string{"a"}, NoLoop: true})
	table.Remember(1, []byte("ab"))
	for writer, key := range []string{"ab", "ab", "ac", "b"} {
		table.Invalidate([]byte(key), int64(writer))
	}
	table.InvalidateAll()
	if !slices.Equal(reader.keys, []string{"ab", "(all)"}) || !slices.Equal(listener.keys, []string{"ab", "ab", "(all)"}) {
		t.Errorf("reader: %v, listener: %v", reader.keys, listener.keys)
	}
}

func TestKeysPastTheBoundAreAnnouncedAndForgotten(t *testing.T) {
	var table Table
	var reader recorder
	table.SetMaxKeys(10)
	table.Enable(1, &reader, Options{})
	for i := range 25 {
		table.Remember(1, []byte(strconv.Itoa(i)))
		if want := max(0, i-9); len(reader.keys) != want || slices.Contains(reader.keys, strconv.Itoa(i)) {
			t.Fatalf("after key %d: %v", i, reader.keys)
		}
	}
	if stats := table.Stats(); stats != (Stats{Clients: 1, Keys: 10, Items: 10}) {
		t.Errorf("%+v", stats)
	}
}

func TestDepartedReadersDoNotPileUp(t *testing.T) {
	var table Table
	table.Enable(1, &recorder{}, Options{})
	for id := int64(2); id < 1000; id++ {
		table.Enable(id, &recorder{}, Options{})
		table.Remember(id, []byte("constant"))
		table.Disable(id)
	}
	if stats := table.Stats(); stats.Items > 2 {
		t.Errorf("%+v", stats)
	}
	if table.Disable(1); table.active.Load() || table.Stats() != (Stats{}) {
		t.Errorf("after the last client left: %+v", table.Stats())
	}
}

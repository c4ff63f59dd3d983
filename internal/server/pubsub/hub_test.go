package pubsub

import (
	"fmt"
	"slices"
	"testing"

	"warmfront/internal/test/testkit"
)

type inbox struct{ messages []string }

func (i *inbox) Deliver(push []byte) { i.messages = append(i.messages, testkit.RenderFrame(push)) }

func TestPublishMatchesPatternsAndRelayDoesNot(t *testing.T) {
	var hub Hub
	var listener inbox
	hub.Add(Channel, "news", &listener)
	hub.Add(Pattern, "n*", &listener)
	hub.Add(Shard, "news", &listener)
	news := []byte("news")
	counts := []int{
		hub.Publish(Channel, news, []byte("1")), hub.Publish(Shard, news, []byte("2")),
		hub.Relay(Channel, news, news, []byte("3")), hub.Publish(Channel, []byte("other"), nil),
	}
	want := []string{`>["message" "news" "1"]`, `>["pmessage" "n*" "news" "1"]`, `>["smessage" "news" "2"]`, `>["message" "news" "3"]`}
	if !slices.Equal(listener.messages, want) || !slices.Equal(counts, []int{2, 1, 1, 0}) {
		t.Errorf("got %v with counts %v", listener.messages, counts)
	}
}

func TestObserverSeesOnlyTheFirstAndLastSubscriber(t *testing.T) {
	var hub Hub
	var first, second inbox
	var events []string
	hub.Add(Shard, "early", &first)
	hub.Observe(func(_ Kind, name string, wanted bool) { events = append(events, fmt.Sprint(name, " ", wanted)) })
	for _, subscriber := range []*inbox{&first, &first, &second} {
		hub.Add(Channel, "c", subscriber)
	}
	for _, subscriber := range []*inbox{&first, &first, &second, &second} {
		hub.Remove(Channel, "c", subscriber)
	}
	if want := []string{"early true", "c true", "c false"}; !slices.Equal(events, want) || hub.Len(Channel) != 0 {
		t.Errorf("got %v", events)
	}
}

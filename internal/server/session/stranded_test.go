package session

import (
	"testing"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// panicker is a mode whose GET panics in the place that its key names.
type panicker struct{ *Client }

func (panicker) Open(c *Client) Executor                { return panicker{c} }
func (panicker) Exec(*Transaction) bool                 { return true }
func (panicker) Refusal(*command.Spec, [][]byte) string { return "" }
func (panicker) Unwatch()                               {}
func (panicker) Watched() int                           { return 0 }
func (panicker) EndBatch()                              {}
func (panicker) Close()                                 {}

func (p panicker) Execute(_ *command.Spec, cmd *resp.Command) bool {
	reply, loop, fault := p.Reserve(), p.worker.loop, func() { panic("on purpose") }
	switch string(cmd.Args[1]) {
	case "handler":
		fault()
	case "task":
		loop.Post(fault)
	case "inbox":
		p.Post(fault)
	case "goroutine":
		go loop.Protect(fault)
	default:
		loop.Post(func() { reply.Send([]byte("+fine\r\n")) })
	}
	return true
}

func TestAPanicClosesTheClientThatWaitsAndNoOther(t *testing.T) {
	t.Parallel()
	settings, err := config.FromArgs(config.Storage, "--port", "0", "--threads", "2")
	if err != nil {
		t.Fatal(err)
	}
	server, err := NewServer(config.NewStore(settings), testkit.Logger(t), panicker{})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Stop()
	if !testkit.Long() {
		shortened := make(chan struct{})
		server.Visit(func(w *Worker) { w.stranded.after = 500 * time.Millisecond }, func() { close(shortened) })
		<-shortened
	}
	if err := server.Listen(); err != nil {
		t.Fatal(err)
	}
	bystander := testkit.Dial(t, server.Addr())
	var victims []*testkit.Client
	for _, place := range []string{"handler", "task", "inbox", "goroutine"} {
		victim := testkit.Dial(t, server.Addr())
		victim.SendRaw("GET " + place + "\r\nGET next\r\n")
		victims = append(victims, victim)
		bystander.Expect("GET k", "fine")
	}
	for _, victim := range victims {
		victim.ExpectClosed()
	}
	bystander.Expect("GET k", "fine")
}

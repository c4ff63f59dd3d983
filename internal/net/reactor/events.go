package reactor

import (
	"errors"
	"reflect"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
)

// eventSource reads the kernel queue behind gnet's poller one batch at a time. Its
// collect method is per system.
//
// gnet's public interface cannot stand in. Its one way to wait is Polling, which never
// returns between batches, so Pump could not let events in under a running script and
// the pacer could not bound a wait. Ending each turn through it costs more too: see afterEvents.
type eventSource struct {
	fd    int
	batch [eventsPerTurn]kernelEvent
}

// attach finds the poller's descriptor, which gnet does not export. With a
// version of gnet that keeps it elsewhere, no loop starts and every test fails.
func (e *eventSource) attach(poller *netpoll.Poller) error {
	field := reflect.ValueOf(poller).Elem().FieldByName("fd")
	if !field.CanInt() {
		return errors.New("this version of gnet hides its poller's descriptor")
	}
	e.fd = int(field.Int())
	return nil
}

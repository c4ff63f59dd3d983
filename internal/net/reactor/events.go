package reactor

import (
	"errors"
	"reflect"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
)

// eventSource reads the kernel queue behind gnet's poller one batch at a time,
// which the poller itself does not offer. Its collect method is per system.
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

package admin

import (
	"time"

	"warmfront/internal/admin/reading"
	"warmfront/internal/command"
	"warmfront/internal/server/session"
)

// slowEntriesShown is how much of the slow log a reading holds.
const slowEntriesShown = 8

// ReadSessions starts a reading with what both modes count, and gives it to done on
// an event loop. It returns at once.
func ReadSessions(sessions *session.Server, done func(*reading.Reading)) {
	sessions.Totals(func(totals *session.Totals) {
		r := &reading.Reading{
			Time: time.Now(), RunID: sessions.RunID(), Addr: sessions.Addr(),
			Clients: totals.Clients, BlockedClients: totals.Blocked, BufferedBytes: totals.BufferedBytes,
			Connections: totals.Connections, RejectedConnections: totals.RejectedConnections,
			BytesIn: totals.BytesIn, BytesOut: totals.BytesOut,
			ErrorsByCode: totals.Errors, Slow: sessions.SlowLog().Newest(slowEntriesShown),
		}
		for spec, c := range totals.Used() {
			r.Commands = append(r.Commands, reading.Command{
				Name: spec.Name, Blocking: spec.Is(command.FlagBlocking) || spec.ID == command.Wait,
				Calls: c.Calls, Failed: c.Failed, Rejected: c.Rejected, Latency: c.Latency,
			})
		}
		done(r)
	})
}

package metrics

import (
	"slices"

	"warmfront/internal/admin/reading"
)

// otherCode stands for error codes that are not Redis's or Warmfront's.
const otherCode = "other"

// errorCodes lists the codes that become labels. A script can make any text a
// code, a key's name or value included.
func errorCodes() []string {
	return []string{
		"BUSY", "BUSYGROUP", "BUSYKEY", "CLUSTERDOWN", "CROSSSLOT", "ERR", "EXECABORT", "INVALIDOBJ", "IOERR", "LOADING",
		"MASTERDOWN", "MISCONF", "NOAUTH", "NOGROUP", "NOMASTERLINK", "NOPERM", "NOPROTO", "NOREPLICAS", "NOSCRIPT",
		"NOTBUSY", "OOM", "READONLY", "TRYAGAIN", "UNBLOCKED", "UNKILLABLE", "WRONGPASS", "WRONGTYPE",
	}
}

func writeReady(w writer, ready bool) { w.flag("ready", "1 if the server is fit for traffic.", ready) }

// writeSessions writes what both modes have.
func writeSessions(w writer, r *reading.Reading) {
	writeReady(w, r.Unready == "")
	w.gauge("clients", "Connected clients.", float64(r.Clients))
	w.gauge("blocked_clients", "Clients waiting in a blocking command.", float64(r.BlockedClients))
	w.gauge("client_buffer_bytes", "Memory in clients' input and output buffers.", float64(r.BufferedBytes))
	w.counter("connections_total", "Connections accepted.", r.Connections)
	w.counter("rejected_connections_total", "Connections refused by maxclients or protected mode.", r.RejectedConnections)
	w.counter("received_bytes_total", "Bytes read from clients.", r.BytesIn)
	w.counter("sent_bytes_total", "Bytes written to clients.", r.BytesOut)
	for i := range r.Commands {
		c := &r.Commands[i]
		w := w.with("command", c.Name)
		w.counter("commands_total", "Commands run.", c.Calls)
		w.counter("command_errors_total", "Commands that ran and gave an error reply.", c.Failed)
		w.counter("command_rejections_total", "Commands refused before they ran.", c.Rejected)
		w.histogram("command_duration_seconds", "Time from the start of a command until its reply is known.", &c.Latency)
	}
	known, counts := errorCodes(), map[string]uint64{"ERR": 0}
	for code, count := range r.ErrorsByCode {
		if !slices.Contains(known, code) {
			code = otherCode
		}
		counts[code] += count
	}
	for code, count := range counts {
		w.with("code", code).counter("error_replies_total", "Error replies, by their first word.", count)
	}
}

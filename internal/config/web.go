package config

import "strings"

// Web is the HTTP server for the dashboard, metrics and health checks.
type Web struct {
	HTTP         string // HOST:PORT, or "" when off
	HTTPUser     string
	HTTPPassword string
	HTTPHosts    []string
	Pprof        bool
}

func (w *Web) directives() []directive {
	return []directive{
		declare("http", everywhere, fixed, optionalAddress(&w.HTTP), "off",
			"Address of the dashboard, `/metrics`, `/healthz` and `/readyz`.").inUp("127.0.0.1:8379"),
		declare("http-user", everywhere, live, text(&w.HTTPUser, "NAME"), "admin", "User name for HTTP basic authentication."),
		declare("http-password", everywhere, live|secret, text(&w.HTTPPassword, "PASSWORD"), "",
			"Its password. Required when `http` is not on loopback."),
		declare("http-hosts", everywhere, live, wordList(&w.HTTPHosts, "HOST...", func(string) error { return nil }), "",
			"Names accepted in the Host header, besides localhost and IP addresses."),
		declare("pprof", everywhere, live, boolean(&w.Pprof), "no", "Serves Go's profiles under `/debug/pprof/`."),
	}
}

func optionalAddress(field *string) value {
	parse := func(word string) (string, error) {
		if word == "" || strings.EqualFold(word, "off") {
			return "", nil
		}
		return word, checkAddress(word)
	}
	return scalar(field, "HOST:PORT|off", parse, func(address string) string {
		if address == "" {
			return "off"
		}
		return address
	})
}

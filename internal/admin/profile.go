package admin

import (
	"fmt"
	"net/http"
	"net/http/pprof"
	"strconv"
	"strings"
)

const (
	profilesPath      = "/debug/pprof/"
	maxProfileSeconds = 600
)

func (s *Server) serveProfile(w http.ResponseWriter, r *http.Request) {
	if !s.config.Current().Pprof {
		writeLine(w, http.StatusNotFound, "profiles are off; turn them on with CONFIG SET pprof yes")
		return
	}
	if text := r.FormValue("seconds"); text != "" {
		if seconds, err := strconv.Atoi(text); err != nil || seconds < 1 || seconds > maxProfileSeconds {
			writeLine(w, http.StatusBadRequest, fmt.Sprintf("seconds must be a whole number from 1 to %d", maxProfileSeconds))
			return
		}
	}
	switch strings.TrimPrefix(r.URL.Path, profilesPath) {
	case "cmdline":
		writeLine(w, http.StatusForbidden, "the command line is not served, because it may hold passwords")
	case "profile":
		pprof.Profile(w, r)
	case "symbol":
		pprof.Symbol(w, r)
	case "trace":
		pprof.Trace(w, r)
	default:
		pprof.Index(w, r)
	}
}

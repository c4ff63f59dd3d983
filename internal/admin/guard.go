package admin

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"warmfront/internal/config"
	"warmfront/internal/server/acl"
)

// This file decides who may see what.

// contentPolicy lets the page load its own files and nothing else. Requiring trusted
// types, and allowing none, makes the browser refuse to parse any string as HTML.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// CheckSettings refuses to offer the HTTP port to other machines without a password.
func CheckSettings(s *config.Settings) error {
	if s.HTTP == "" || s.HTTPPassword != "" {
		return nil
	}
	host := hostOf(s.HTTP)
	if ip, err := netip.ParseAddr(host); host == "localhost" || err == nil && ip.IsLoopback() {
		return nil
	}
	return fmt.Errorf("http %s is not on loopback, so it needs http-password; set one, or listen on 127.0.0.1", s.HTTP)
}

// hostOf reduces HOST or HOST:PORT to the form in which hosts are compared.
func hostOf(address string) string {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		host = strings.TrimSuffix(strings.TrimPrefix(address, "["), "]")
	}
	return strings.TrimSuffix(strings.ToLower(host), ".")
}

// knowsHost defeats DNS rebinding, in which a web site points its own name at this
// port. The browser then sends that name, which is none of these.
func knowsHost(s *config.Settings, header string) bool {
	host := hostOf(header)
	if _, err := netip.ParseAddr(host); err == nil || host == "localhost" || host == hostOf(s.HTTP) {
		return true
	}
	return slices.ContainsFunc(s.HTTPHosts, func(allowed string) bool { return hostOf(allowed) == host })
}

func hasCredentials(s *config.Settings, r *http.Request) bool {
	user, password, _ := r.BasicAuth()
	return sameSecret(user, s.HTTPUser)&sameSecret(password, s.HTTPPassword) == 1
}

// sameSecret returns 1 or 0. It compares digests, so that its time gives away no length.
func sameSecret(given, wanted string) int {
	a, b := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(wanted))
	return subtle.ConstantTimeCompare(a[:], b[:])
}

// mayShowData reports whether the page may show key names and commands' arguments:
// either its readers have given http-password, or they could read every key through
// the RESP port anyway, with no password, certificate or right to a socket file.
func mayShowData(s *config.Settings, users *acl.Registry) bool {
	_, plain := s.PlainPort()
	anonymous := users.Default()
	return s.HTTPPassword != "" || plain && anonymous.Open() && anonymous.Unrestricted()
}

// guard stands before every route but the health checks, which load balancers must
// reach under any name and without credentials.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch settings := s.config.Current(); {
		case !knowsHost(settings, r.Host):
			writeLine(w, http.StatusMisdirectedRequest, "this host name is not known here; use an IP address, or add the name to http-hosts")
		case r.Header.Get("Sec-Fetch-Site") == "cross-site" && r.URL.Path != "/":
			writeLine(w, http.StatusForbidden, "other web sites may link only to the dashboard")
		case settings.HTTPPassword != "" && !hasCredentials(settings, r):
			w.Header().Set("WWW-Authenticate", `Basic realm="Warmfront", charset="UTF-8"`)
			writeLine(w, http.StatusUnauthorized, "give the user name and password from http-user and http-password")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// readOnly stands before every route.
func readOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		switch {
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			header.Set("Allow", "GET, HEAD")
			writeLine(w, http.StatusMethodNotAllowed, "this server is read-only; use GET or HEAD")
		case r.ContentLength != 0:
			writeLine(w, http.StatusRequestEntityTooLarge, "requests here take no body")
		default:
			next.ServeHTTP(w, r)
		}
	})
}

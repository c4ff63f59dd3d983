// Package tlsconf builds crypto/tls configurations from the settings, for
// listeners and for links to shards and primaries. Certificates are read again
// when their files change, so rotating them needs no restart. Any goroutine may
// call anything here.
package tlsconf

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"warmfront/internal/config"
)

// base holds what the two sides share: the protocol versions.
func base(s *config.TLS) *tls.Config {
	c := &tls.Config{MinVersion: tls.VersionTLS12}
	allows12, allows13 := strings.Contains(s.TLSProtocols, "1.2"), strings.Contains(s.TLSProtocols, "1.3")
	if allows13 && !allows12 {
		c.MinVersion = tls.VersionTLS13
	}
	if allows12 && !allows13 {
		c.MaxVersion = tls.VersionTLS12
	}
	return c
}

func loadCertificate(certFile, keyFile string) ([]tls.Certificate, error) {
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("TLS certificate %q with key %q: %w", certFile, keyFile, err)
	}
	return []tls.Certificate{certificate}, nil
}

func hasAuthorities(s *config.TLS) bool { return s.TLSCACertFile != "" || s.TLSCACertDir != "" }

// loadAuthorities reads tls-ca-cert-file and tls-ca-cert-dir.
func loadAuthorities(s *config.TLS) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if s.TLSCACertFile != "" {
		data, err := os.ReadFile(s.TLSCACertFile)
		if err != nil {
			return nil, fmt.Errorf("tls-ca-cert-file: %w", err)
		}
		if !pool.AppendCertsFromPEM(data) {
			return nil, fmt.Errorf("tls-ca-cert-file: %s holds no PEM certificate", s.TLSCACertFile)
		}
	}
	if s.TLSCACertDir == "" {
		return pool, nil
	}
	entries, err := os.ReadDir(s.TLSCACertDir)
	if err != nil {
		return nil, fmt.Errorf("tls-ca-cert-dir: %w", err)
	}
	found := false
	for _, entry := range entries {
		// Such directories also hold subdirectories and files of other kinds.
		data, err := os.ReadFile(filepath.Join(s.TLSCACertDir, entry.Name()))
		found = err == nil && pool.AppendCertsFromPEM(data) || found
	}
	if !found {
		return nil, fmt.Errorf("tls-ca-cert-dir: %s holds no PEM certificate", s.TLSCACertDir)
	}
	return pool, nil
}

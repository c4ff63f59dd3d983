package tlsconf

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strings"

	"warmfront/internal/config"
)

// Client returns the configuration for a link to host, from the files as they are
// now. Without a configured authority the system's are trusted.
func Client(s *config.TLS, host string) (*tls.Config, error) {
	c := base(s)
	c.ServerName = host
	certFile, keyFile := s.TLSClientCertFile, s.TLSClientKeyFile
	if certFile == "" {
		certFile, keyFile = s.TLSCertFile, s.TLSKeyFile
	}
	var err error
	if certFile != "" {
		if c.Certificates, err = loadCertificate(certFile, keyFile); err != nil {
			return nil, err
		}
	}
	if hasAuthorities(s) {
		if c.RootCAs, err = loadAuthorities(s); err != nil {
			return nil, err
		}
	}
	if !s.TLSVerifyHostname {
		if c.RootCAs == nil {
			return nil, errors.New("`tls-verify-hostname no` needs tls-ca-cert-file or tls-ca-cert-dir; otherwise any public certificate would pass")
		}
		c.InsecureSkipVerify = true // VerifyConnection takes over
		c.VerifyConnection = func(state tls.ConnectionState) error { return verifyChain(state.PeerCertificates, c.RootCAs) }
	}
	return c, nil
}

// verifyChain checks a server's chain, which crypto/tls never leaves empty, for everything but its name.
func verifyChain(chain []*x509.Certificate, roots *x509.CertPool) error {
	options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool()}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	_, err := chain[0].Verify(options)
	return err
}

// Dial connects to HOST:PORT, or to a Unix socket if address starts with a slash.
// It resolves the host anew and, if secure, completes a TLS handshake.
func Dial(ctx context.Context, s *config.Settings, address string, secure bool) (net.Conn, error) {
	dialer := net.Dialer{KeepAlive: s.TCPKeepAlive}
	if s.TCPKeepAlive == 0 {
		dialer.KeepAlive = -1
	}
	if strings.HasPrefix(address, "/") {
		return dialer.DialContext(ctx, "unix", address)
	}
	if !secure {
		return dialer.DialContext(ctx, "tcp", address)
	}
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	c, err := Client(&s.TLS, host)
	if err != nil {
		return nil, err
	}
	conn, err := (&tls.Dialer{NetDialer: &dialer, Config: c}).DialContext(ctx, "tcp", address)
	if _, wrongName := errors.AsType[x509.HostnameError](err); wrongName {
		err = fmt.Errorf("%w; reissue it, or set `tls-verify-hostname no`", err)
	}
	return conn, err
}

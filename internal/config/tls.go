package config

import (
	"fmt"
	"strings"
)

// ClientAuth says whether TLS clients must show a certificate.
type ClientAuth string

// The values of tls-auth-clients.
const (
	ClientAuthNo       ClientAuth = "no"
	ClientAuthYes      ClientAuth = "yes"
	ClientAuthOptional ClientAuth = "optional"
)

// TLS is the certificates for listeners, shard links and replication.
// Package tlsconf turns it into crypto/tls configurations.
type TLS struct {
	TLSPort           int // 0 is off; may be anyPort
	TLSCertFile       string
	TLSKeyFile        string
	TLSClientCertFile string
	TLSClientKeyFile  string
	TLSCACertFile     string
	TLSCACertDir      string
	TLSAuthClients    ClientAuth
	TLSVerifyHostname bool
	TLSProtocols      string
	TLSReplication    bool
}

func (t *TLS) directives() []directive {
	return []directive{
		declare("tls-port", everywhere, fixed, port(&t.TLSPort), "0", "TLS port; 0 is off and `auto` takes any free one."),
		declare("tls-cert-file", everywhere, live, text(&t.TLSCertFile, "PATH"), "", "This server's certificate chain, in PEM."),
		declare("tls-key-file", everywhere, live, text(&t.TLSKeyFile, "PATH"), "", "Its private key, in PEM, unencrypted."),
		declare("tls-client-cert-file", everywhere, live, text(&t.TLSClientCertFile, "PATH"), "",
			"Certificate shown to shards and primaries, if it is not `tls-cert-file`."),
		declare("tls-client-key-file", everywhere, live, text(&t.TLSClientKeyFile, "PATH"), "", "Its private key."),
		declare("tls-ca-cert-file", everywhere, live, text(&t.TLSCACertFile, "PATH"), "",
			"Authorities that sign the certificates of clients, shards and primaries."),
		declare("tls-ca-cert-dir", everywhere, live, text(&t.TLSCACertDir, "PATH"), "", "A directory of such authorities."),
		declare("tls-auth-clients", everywhere, live, oneOf(&t.TLSAuthClients, ClientAuthNo, ClientAuthYes, ClientAuthOptional), "yes",
			"Whether TLS clients must show a certificate."),
		declare("tls-verify-hostname", everywhere, live, boolean(&t.TLSVerifyHostname), "yes",
			"Requires the certificate of a shard or primary to name its host. With `no`, as in Redis, any that the authority signed will do."),
		declare("tls-protocols", everywhere, live, checked(&t.TLSProtocols, "VERSIONS", checkProtocols), "",
			"`TLSv1.2`, `TLSv1.3` or, when empty, both."),
		declare("tls-replication", Storage, live, boolean(&t.TLSReplication), "no", "Connects to the primary over TLS."),
	}
}

func checkProtocols(versions string) error {
	for version := range strings.FieldsSeq(versions) {
		if !strings.EqualFold(version, "TLSv1.2") && !strings.EqualFold(version, "TLSv1.3") {
			return fmt.Errorf("%q is not supported; use TLSv1.2, TLSv1.3 or both", version)
		}
	}
	return nil
}

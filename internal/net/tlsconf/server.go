package tlsconf

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"

	"warmfront/internal/config"
)

// Server returns the configuration for a TLS listener. It follows the settings,
// and refuses a change of them that it cannot load. When a file changes and cannot
// be loaded, as halfway through a rotation, the last good certificate stays in use.
func Server(store *config.Store, log *slog.Logger) (*tls.Config, error) {
	source := &serverSource{log: log}
	if err := source.adopt(store.Current().TLS); err != nil {
		return nil, err
	}
	store.OnChange(func(old, next *config.Settings) error {
		if old.TLS == next.TLS && !next.ReloadedSince(old) {
			return nil
		}
		return source.adopt(next.TLS)
	})
	return &tls.Config{MinVersion: tls.VersionTLS12, GetConfigForClient: source.forClient}, nil
}

// serverSource keeps the configuration that was last loaded.
type serverSource struct {
	log *slog.Logger

	mu       sync.Mutex
	settings config.TLS
	stamp    string // of the files at the last attempt to load them
	loaded   *tls.Config
}

func (s *serverSource) adopt(settings config.TLS) error {
	stamp := fileStamp(&settings)
	loaded, err := ServerOnce(&settings)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settings, s.stamp, s.loaded = settings, stamp, loaded
	return nil
}

func (s *serverSource) forClient(*tls.ClientHelloInfo) (*tls.Config, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if stamp := fileStamp(&s.settings); stamp != s.stamp {
		s.stamp = stamp
		if loaded, err := ServerOnce(&s.settings); err != nil {
			s.log.Warn("TLS files changed but cannot be loaded; keeping the old ones", "error", err)
		} else {
			s.loaded = loaded
			s.log.Info("TLS certificates reloaded")
		}
	}
	return s.loaded, nil
}

// fileStamp changes when one of the listener's files does.
func fileStamp(s *config.TLS) string {
	var stamp []byte
	for _, path := range []string{s.TLSCertFile, s.TLSKeyFile, s.TLSCACertFile, s.TLSCACertDir} {
		if info, err := os.Stat(path); err == nil {
			stamp = fmt.Append(stamp, info.ModTime().UnixNano(), info.Size())
		}
		stamp = append(stamp, ';')
	}
	return string(stamp)
}

// ServerOnce returns a listener's configuration from the files as they are now.
func ServerOnce(s *config.TLS) (*tls.Config, error) {
	if s.TLSCertFile == "" || s.TLSKeyFile == "" {
		return nil, errors.New("tls-port needs tls-cert-file and tls-key-file")
	}
	c := base(s)
	var err error
	if c.Certificates, err = loadCertificate(s.TLSCertFile, s.TLSKeyFile); err != nil {
		return nil, err
	}
	switch {
	case s.TLSAuthClients == config.ClientAuthNo:
		return c, nil
	case !hasAuthorities(s):
		return nil, errors.New("checking clients' certificates needs tls-ca-cert-file or tls-ca-cert-dir; or set `tls-auth-clients no`")
	case s.TLSAuthClients == config.ClientAuthOptional:
		c.ClientAuth = tls.VerifyClientCertIfGiven
	default:
		c.ClientAuth = tls.RequireAndVerifyClientCert
	}
	c.ClientCAs, err = loadAuthorities(s)
	return c, err
}

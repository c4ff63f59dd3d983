// Package remote connects the subcommands that talk to a running proxy, such as
// `shard` and `hotkeys`, so that they take the same flags and fail alike.
package remote

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/spf13/pflag"

	"warmfront/internal/config"
	"warmfront/internal/net/tlsconf"
)

const (
	connectTimeout = 5 * time.Second
	replyTimeout   = time.Minute
)

// Options says which proxy to talk to, as whom, and how to print the answer.
type Options struct {
	JSON bool

	address  string
	user     string
	password string
	secure   bool
	insecure bool
	files    config.TLS
}

// AddFlags declares the options.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.address, "proxy", "127.0.0.1:6379", "the proxy's `HOST:PORT`, or the absolute path of its Unix socket")
	flags.StringVar(&o.user, "user", "", "ACL user `NAME`")
	flags.StringVarP(&o.password, "password", "a", "", "`PASSWORD`; $"+config.PasswordVariable+" keeps it out of the process list")
	flags.BoolVar(&o.secure, "tls", false, "connect over TLS")
	flags.StringVar(&o.files.TLSCACertFile, "cacert", "", "`FILE` of the authority that signed the proxy's certificate")
	flags.StringVar(&o.files.TLSCertFile, "cert", "", "`FILE` of the client certificate")
	flags.StringVar(&o.files.TLSKeyFile, "key", "", "`FILE` of its private key")
	flags.BoolVar(&o.insecure, "any-hostname", false, "accept any certificate that --cacert signed, whatever host it names")
	flags.BoolVar(&o.JSON, "json", false, "print JSON")
}

// Connect returns a RESP3 client that has logged in. It never sends a command twice.
func (o *Options) Connect(ctx context.Context) (*redis.Client, error) {
	logging.Disable() // failures are returned, and printed once
	s := config.Default(config.Proxy)
	s.TLS = o.files
	s.TLSVerifyHostname = !o.insecure
	secure := o.secure || o.files != config.TLS{}
	client := redis.NewClient(&redis.Options{
		Addr: o.address,
		Dialer: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return tlsconf.Dial(ctx, s, o.address, secure)
		},
		Username:      o.user,
		Password:      cmp.Or(o.password, os.Getenv(config.PasswordVariable), os.Getenv("REDISCLI_AUTH")),
		DialTimeout:   connectTimeout,
		DialerRetries: 1,
		ReadTimeout:   replyTimeout,
		MaxRetries:    -1,
		PoolSize:      1,
	})
	// A user may be allowed the subcommand's commands and not PING.
	if err := client.Ping(ctx).Err(); err != nil && !redis.HasErrorPrefix(err, "NOPERM") {
		client.Close()
		return nil, o.explain(err)
	}
	return client, nil
}

func (o *Options) explain(err error) error {
	if redis.IsAuthError(err) {
		return fmt.Errorf("%s refused the login: %w; pass --user and --password, or set %s", o.address, err, config.PasswordVariable)
	}
	if _, replied := errors.AsType[redis.Error](err); replied {
		return fmt.Errorf("%s answered: %w", o.address, err)
	}
	return fmt.Errorf("cannot reach a proxy at %s: %w; start one, or name it with --proxy (and --tls)", o.address, err)
}

// WriteJSON prints the answer of a subcommand under --json.
func WriteJSON[T any](out io.Writer, answer T) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(answer)
}

// Printable makes text from a server, such as a key name, safe for a terminal: if
// it is empty or holds anything but visible characters, it is quoted and escaped.
func Printable(text string) string {
	plain := func(r rune) bool { return unicode.IsPrint(r) && r != ' ' && r != '"' && r != utf8.RuneError }
	if text != "" && !strings.ContainsFunc(text, func(r rune) bool { return !plain(r) }) {
		return text
	}
	return strconv.Quote(text)
}

// Sentence makes a message from a server safe for a terminal, without quoting it.
func Sentence(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

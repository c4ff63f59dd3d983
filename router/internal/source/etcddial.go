package source

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"warmfront/internal/config"
	"warmfront/internal/net/tlsconf"
)

func dialEtcd(settings *config.Settings) (*clientv3.Client, error) {
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = retryDelay, time.Second
	options := clientv3.Config{
		Endpoints: settings.Etcd, Logger: zap.NewNop(), DialKeepAliveTime: etcdPatience, DialKeepAliveTimeout: leaseTime,
		DialOptions: []grpc.DialOption{grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: leaseTime})},
	}
	if settings.EtcdUser != "" {
		login := &etcdLogin{Login: config.Login{User: settings.EtcdUser, Password: settings.EtcdPassword}}
		options.DialOptions = append(options.DialOptions, login.dialOptions()...)
	}
	if endpoint, err := url.Parse(settings.Etcd[0]); err == nil && endpoint.Scheme == "https" {
		if options.TLS, err = tlsconf.Client(&settings.TLS, ""); err != nil {
			return nil, err
		}
	}
	return clientv3.New(options)
}

// explainStart adds to the errors of a start what to do about them.
func explainStart(err error) error {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("no answer within %v; a proxy needs it to start", etcdPatience)
	case errors.Is(err, rpctypes.ErrUserEmpty), errors.Is(err, rpctypes.ErrAuthFailed):
		return fmt.Errorf("%w; check etcd-user and etcd-password", err)
	case errors.Is(err, rpctypes.ErrPermissionDenied):
		return fmt.Errorf("%w; etcd-user must read and write the keys under etcd-prefix", err)
	}
	return err
}

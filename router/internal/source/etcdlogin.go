package source

import (
	"context"
	"errors"
	"sync/atomic"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"warmfront/internal/config"
)

// etcdLogin gives each call a token, and gets a new one when etcd asks for that.
//
// The client library's own login will not do. It sends a void token with the request for a new
// one, which etcd 3.4 refuses for ever after a restart. And it logs in for every stream, so
// for each renewal of the lease, at the cost of a password hash and a write in etcd.
type etcdLogin struct {
	config.Login
	token atomic.Pointer[string]
}

const authenticateMethod = "/etcdserverpb.Auth/Authenticate"

func (l *etcdLogin) dialOptions() []grpc.DialOption {
	return []grpc.DialOption{grpc.WithPerRPCCredentials(l), grpc.WithChainUnaryInterceptor(l.intercept)}
}

// GetRequestMetadata implements credentials.PerRPCCredentials.
func (l *etcdLogin) GetRequestMetadata(ctx context.Context, _ ...string) (map[string]string, error) {
	metadata := map[string]string{}
	call, _ := credentials.RequestInfoFromContext(ctx)
	if token := l.token.Load(); token != nil && call.Method != authenticateMethod {
		metadata[rpctypes.TokenFieldNameGRPC] = *token
	}
	return metadata, nil
}

// RequireTransportSecurity leaves that to the endpoints' scheme.
func (*etcdLogin) RequireTransportSecurity() bool { return false }

// intercept is a grpc.UnaryClientInterceptor. A call that is refused for its token has not run.
func (l *etcdLogin) intercept(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	err := invoke(ctx, method, request, reply, conn, options...)
	if method == authenticateMethod || !needsToken(err) {
		return err
	}
	granted, err := etcdserverpb.NewAuthClient(conn).Authenticate(ctx, &etcdserverpb.AuthenticateRequest{Name: l.User, Password: l.Password})
	switch {
	case err == nil:
		l.token.Store(&granted.Token)
	case errors.Is(rpctypes.Error(err), rpctypes.ErrAuthNotEnabled):
		l.token.Store(nil)
	default:
		return err
	}
	return invoke(ctx, method, request, reply, conn, options...)
}

func needsToken(err error) bool {
	err = rpctypes.Error(err)
	return errors.Is(err, rpctypes.ErrUserEmpty) || errors.Is(err, rpctypes.ErrInvalidAuthToken) || errors.Is(err, rpctypes.ErrAuthOldRevision)
}

package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/sparqlgate/sparqlgate/proxy"
)

const adminTimeout = 30 * time.Second

// listen serves both listeners until ctx ends. The admin listener stays up while the other drains, so
// that the probes can tell draining from dead.
func (srv *server) listen(ctx context.Context, p *proxy.Proxy, metrics http.Handler, ready func(origin, admin string)) error {
	f := &srv.started.Listener
	public, err := listenTCP(ctx, "--listen", f.Listen)
	if err != nil {
		return err
	}
	defer public.Close()

	adminURL := "off"
	if f.AdminListen != "off" {
		private, err := listenTCP(ctx, "--admin-listen", f.AdminListen)
		if err != nil {
			return err
		}
		defer private.Close()
		exposed := !private.Addr().(*net.TCPAddr).IP.IsLoopback()
		admin := &http.Server{
			Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { // A reload may change the token.
				p.Admin(proxy.AdminConfig{Token: srv.adminToken.Load().(string), Exposed: exposed, Metrics: metrics}).ServeHTTP(w, r)
			}),
			ReadTimeout: adminTimeout, WriteTimeout: adminTimeout,
			ErrorLog: slog.NewLogLogger(srv.log.Handler(), slog.LevelDebug),
		}
		defer admin.Close()
		go func() { _ = admin.Serve(private) }() // It ends only when it is closed.
		adminURL = "http://" + private.Addr().String()
	}
	scheme, secure := "http", (*tls.Config)(nil)
	if f.TLSCert != "" {
		scheme, secure = "https", &tls.Config{
			MinVersion:     tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return srv.certificate.Load(), nil },
		}
	}
	ready(scheme+"://"+dialable(public), adminURL)
	return p.Serve(ctx, public, secure)
}

func checkAddress(flag, address string) error {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = net.DefaultResolver.LookupPort(context.Background(), "tcp", port)
	}
	if err != nil {
		return fmt.Errorf("%s must be HOST:PORT or :PORT, but is %q", flag, address)
	}
	return nil
}

func listenTCP(ctx context.Context, flag, address string) (*net.TCPListener, error) {
	if err := checkAddress(flag, address); err != nil {
		return nil, badInput{err}
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with %s", err, flag)
	}
	return listener.(*net.TCPListener), nil
}

// dialable is an address at which a client on this machine finds the listener.
func dialable(listener *net.TCPListener) string {
	addr := listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		return fmt.Sprintf("localhost:%d", addr.Port)
	}
	return addr.String()
}

// Package server runs the gateway's ports, with the limits that they share.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"
)

const (
	maxHeaderBytes = 64 << 10
	headerTimeout  = 10 * time.Second
	// idleTimeout is above that of Caddy (2m) and nginx, so that they are the ones to close.
	idleTimeout = 150 * time.Second
	// stallTimeout cuts off a transfer that makes no progress. One that does may take any time.
	stallTimeout = time.Minute
	// stallBytes is how much of an answer counts as progress.
	stallBytes = 64 << 10
)

// Port is one listener. Its Name is the section of the configuration that holds its address.
type Port struct {
	Name, Addr        string
	Handler           http.Handler
	CertFile, KeyFile string // empty: plain HTTP
}

// Run opens all ports or none, calls started, and serves until ctx ends. It then drains the ports in
// order, for at most drain in all.
func Run(ctx context.Context, log *zap.Logger, drain time.Duration, ports []Port, started func()) error {
	var listeners []net.Listener
	for _, p := range ports {
		l, err := p.listen(log)
		if err != nil {
			for _, open := range listeners {
				_ = open.Close()
			}
			return err
		}
		listeners = append(listeners, l)
	}
	errorLog, _ := zap.NewStdLogAt(log, zap.WarnLevel) // fails only for an unknown level
	failed := make(chan error, len(ports))
	servers := make([]*http.Server, len(ports))
	for i, p := range ports {
		servers[i] = newServer(p.Handler)
		servers[i].ErrorLog = errorLog
		go func() { failed <- fmt.Errorf("%s port: %w", p.Name, servers[i].Serve(listeners[i])) }()
		log.Info("listening", zap.String("port", p.Name), zap.Stringer("address", listeners[i].Addr()))
	}
	started()

	var err error
	select {
	case <-ctx.Done():
	case err = <-failed:
	}
	log.Info("shutting down")
	deadline, cancel := context.WithTimeout(context.WithoutCancel(ctx), drain)
	defer cancel()
	for i, s := range servers {
		if errors.Is(s.Shutdown(deadline), context.DeadlineExceeded) {
			log.Warn("cut off requests that outlasted shutdown_timeout", zap.String("port", ports[i].Name))
			_ = s.Close()
		}
	}
	return err
}

func newServer(handler http.Handler) *http.Server {
	return &http.Server{Handler: boundBodies(handler), MaxHeaderBytes: maxHeaderBytes, ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout}
}

func (p Port) listen(log *zap.Logger) (net.Listener, error) {
	var cert *certificate
	if p.CertFile != "" {
		cert = &certificate{certFile: p.CertFile, keyFile: p.KeyFile, log: log.With(zap.String("port", p.Name))}
		if err := cert.load(); err != nil {
			return nil, fmt.Errorf("%s.tls_cert and %[1]s.tls_key: %w", p.Name, err)
		}
	}
	l, err := net.Listen("tcp", p.Addr)
	if err != nil {
		return nil, fmt.Errorf("%s.listen: %w: stop what is using the address, or choose another", p.Name, err)
	}
	l = stallListener{l}
	if cert != nil {
		l = tls.NewListener(l, &tls.Config{GetCertificate: cert.current, MinVersion: tls.VersionTLS12})
	}
	return l, nil
}

type stallListener struct{ net.Listener }

func (l stallListener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return stallConn{c}, nil
}

// stallConn drops a client that stops reading.
type stallConn struct{ net.Conn }

func (c stallConn) Write(p []byte) (written int, err error) {
	for piece := range slices.Chunk(p, stallBytes) {
		_ = c.SetWriteDeadline(time.Now().Add(stallTimeout))
		n, err := c.Conn.Write(piece)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// CloseWrite lets net/http deliver an early answer, such as a 413, before it hangs up.
func (c stallConn) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}

// boundBodies drops a client that stops sending its body.
func boundBodies(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Body != http.NoBody {
			body := &stallBody{ReadCloser: r.Body, control: http.NewResponseController(w)}
			_ = body.control.SetReadDeadline(time.Now().Add(stallTimeout)) // for a body that the handler leaves unread
			r = r.WithContext(r.Context())                                 // net/http still needs its own body in its own request
			r.Body = body
		}
		next.ServeHTTP(w, r)
	})
}

type stallBody struct {
	io.ReadCloser
	control *http.ResponseController
	ended   bool
}

// Read sets no deadline after the end, where net/http clears it in order to watch for the client leaving.
func (b *stallBody) Read(p []byte) (int, error) {
	if !b.ended {
		_ = b.control.SetReadDeadline(time.Now().Add(stallTimeout))
	}
	n, err := b.ReadCloser.Read(p)
	b.ended = b.ended || err != nil
	return n, err
}

// Package server runs the gateway's ports, with the limits that they share.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"go.uber.org/zap"
)

const (
	maxHeaderBytes = 64 << 10
	headerTimeout  = 10 * time.Second
	// idleTimeout is above that of Caddy (2m) and nginx, so that they are the ones to close.
	idleTimeout = 150 * time.Second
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
	return &http.Server{
		Handler: boundBodies(handler), ConnContext: withConn,
		MaxHeaderBytes: maxHeaderBytes, ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout,
	}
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

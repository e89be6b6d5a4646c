package server

import (
	"container/list"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"
)

const (
	// StallTimeout cuts off a transfer that makes no progress. One that does may take any time.
	StallTimeout = time.Minute
	// lingerTimeout is how long a client may go on with an upload that has been answered, as in nginx.
	lingerTimeout = 30 * time.Second
)

// WriteSteadily writes p, unless the peer takes none of it for timeout. It looks several times meanwhile, since
// the kernel wakes a writer only when a third of its buffer is free, which can take a slow reader minutes.
func WriteSteadily(c net.Conn, p []byte, timeout time.Duration) (written int, err error) {
	const looks = 8
	for idle := 0; idle < looks; idle++ {
		_ = c.SetWriteDeadline(time.Now().Add(timeout / looks)) // it fails only if Write does
		var n int
		n, err = c.Write(p[written:])
		if written += n; !errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
		if n > 0 {
			idle = -1
		}
	}
	return written, err
}

type stallListener struct{ net.Listener }

func (l stallListener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &clientConn{Conn: c}, nil
}

// clientConn drops a client that stops reading.
type clientConn struct {
	net.Conn
	uploading atomic.Bool  // the last request was answered before the end of its body
	held      atomic.Int64 // see Hold
	place     *list.Element
}

type connKey struct{}

func withConn(ctx context.Context, c net.Conn) context.Context {
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn()
	}
	return context.WithValue(ctx, connKey{}, c)
}

func (c *clientConn) Write(p []byte) (int, error) { return WriteSteadily(c.Conn, p, StallTimeout) }

// CloseWrite is how net/http and a WebSocket end their half.
func (c *clientConn) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}

// Close first takes the rest of an upload. Unread bytes would reset the connection, and most clients then
// report their failed write in place of the answer.
func (c *clientConn) Close() error {
	if !c.uploading.Swap(false) {
		return c.Conn.Close()
	}
	_ = c.CloseWrite()
	_ = c.SetReadDeadline(time.Now().Add(lingerTimeout))
	_, _ = io.Copy(io.Discard, c.Conn)
	return c.Conn.Close()
}

package openedx

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"os"
	"slices"
	"sync"
	"time"
)

const maxHeaderBytes = 1 << 20

// direct sends a GET on the caller's goroutine. net/http's transport hands each request to two more, which
// is a fifth of what forwarding a page costs. A GET has no body to write meanwhile, and is safe to repeat.
type direct struct {
	timeout, idleTimeout time.Duration

	mu      sync.Mutex
	idle    []*directConn // oldest first
	sweeper *time.Timer   // nil while idle is empty
}

type directConn struct {
	net.Conn
	host      string
	limit     io.LimitedReader
	in        *bufio.Reader
	out       *bufio.Writer
	idleSince time.Time
}

func (d *direct) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx := req.Context()
	if c := d.take(req.URL.Host); c != nil {
		// The LMS may have closed the connection, or said on it that it would, while it lay idle.
		resp, err := d.exchange(c, req)
		if err == nil && resp.StatusCode == http.StatusRequestTimeout {
			_ = resp.Body.Close()
		} else if err == nil || ctx.Err() != nil || errors.Is(err, os.ErrDeadlineExceeded) {
			return resp, err
		}
	}
	conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(req.URL.Hostname(), cmp.Or(req.URL.Port(), "80")))
	if err != nil {
		return nil, err
	}
	c := &directConn{Conn: conn, host: req.URL.Host, limit: io.LimitedReader{R: conn}, out: bufio.NewWriter(conn)}
	c.in = bufio.NewReaderSize(&c.limit, readBufferSize)
	return d.exchange(c, req)
}

func (d *direct) exchange(c *directConn, req *http.Request) (*http.Response, error) {
	ctx := req.Context()
	stop := context.AfterFunc(ctx, func() { _ = c.Close() })
	resp, err := c.headers(req, d.timeout)
	if err != nil {
		stop()
		_ = c.Close()
		return nil, errors.Join(ctx.Err(), err)
	}
	resp.Body = &directBody{body: resp.Body, ctx: ctx, pool: d, conn: c, stop: stop, reusable: !resp.Close, ended: resp.Body == http.NoBody}
	return resp, nil
}

func (c *directConn) headers(req *http.Request, timeout time.Duration) (resp *http.Response, err error) {
	c.limit.N = maxHeaderBytes
	if err := c.SetDeadline(time.Now().Add(timeout)); err != nil {
		return nil, err
	}
	if err := errors.Join(req.Write(c.out), c.out.Flush()); err != nil {
		return nil, err
	}
	for resp == nil || resp.StatusCode < http.StatusOK { // informational answers come first
		if resp, err = http.ReadResponse(c.in, req); err != nil {
			return nil, err
		}
	}
	c.limit.N = math.MaxInt64
	return resp, c.SetDeadline(time.Time{})
}

func (d *direct) take(host string) *directConn {
	d.mu.Lock()
	defer d.mu.Unlock()
	last := len(d.idle) - 1
	if last < 0 || d.idle[last].host != host || time.Since(d.idle[last].idleSince) >= d.idleTimeout {
		return nil
	}
	c := d.idle[last]
	d.idle = slices.Delete(d.idle, last, last+1)
	return c
}

func (d *direct) keep(c *directConn) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.idle) >= maxIdleConns {
		return false
	}
	c.idleSince = time.Now()
	d.idle = append(d.idle, c)
	if d.sweeper == nil {
		d.sweeper = time.AfterFunc(d.idleTimeout, d.sweep)
	}
	return true
}

func (d *direct) sweep() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for len(d.idle) > 0 && time.Since(d.idle[0].idleSince) >= d.idleTimeout {
		_ = d.idle[0].Close()
		d.idle = slices.Delete(d.idle, 0, 1)
	}
	if d.sweeper = nil; len(d.idle) > 0 {
		d.sweeper = time.AfterFunc(time.Until(d.idle[0].idleSince.Add(d.idleTimeout)), d.sweep)
	}
}

// directBody gives its connection back when it is closed after its last byte. Close may interrupt Read.
type directBody struct {
	body     io.Reader
	ctx      context.Context
	pool     *direct
	conn     *directConn
	stop     func() bool
	reusable bool

	mu            sync.Mutex
	ended, closed bool
}

func (b *directBody) Read(p []byte) (int, error) {
	n, err := b.body.Read(p)
	if errors.Is(err, io.EOF) {
		b.mu.Lock()
		b.ended = true
		b.mu.Unlock()
	} else if err != nil && b.ctx.Err() != nil {
		err = b.ctx.Err()
	}
	return n, err
}

func (b *directBody) Close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return nil
	}
	b.closed = true
	// Bytes beyond the answer's end would be read as the next caller's answer.
	if b.stop() && b.ended && b.reusable && b.conn.in.Buffered() == 0 && b.pool.keep(b.conn) {
		return nil
	}
	_ = b.conn.Close()
	return nil
}

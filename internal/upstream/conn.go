package upstream

import (
	"errors"
	"io"
	"net"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"course-access-gateway/internal/server"
)

type conn struct {
	net.Conn
	timeout  time.Duration
	received atomic.Int64 // bytes
}

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.received.Add(int64(n))
	return n, err
}

// Write gives up on an LMS that neither reads nor answers. ResponseHeaderTimeout starts only after the body.
//
// It hides that the LMS has hung up. One that refuses an upload answers first, and net/http would throw that
// answer away for the failed write. The reading side gets the answer, or else an error of its own.
func (c *conn) Write(p []byte) (written int, err error) {
	for {
		before := c.received.Load()
		n, err := server.WriteSteadily(c.Conn, p[written:], c.timeout)
		written += n
		switch {
		case errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET):
			return len(p), nil
		case !errors.Is(err, os.ErrDeadlineExceeded) || c.received.Load() == before:
			return written, err
		}
	}
}

// body gives up on an LMS that stops in the middle of an answer. Time between reads does not count.
type body struct {
	io.ReadCloser
	conn    *conn
	timeout time.Duration
	timer   *time.Timer
}

func (b *body) Read(p []byte) (int, error) {
	if b.timer == nil {
		b.timer = time.AfterFunc(b.timeout, func() { _ = b.conn.Close() })
	} else {
		b.timer.Reset(b.timeout)
	}
	n, err := b.ReadCloser.Read(p)
	if !b.timer.Stop() && errors.Is(err, net.ErrClosed) {
		err = os.ErrDeadlineExceeded
	}
	return n, err
}

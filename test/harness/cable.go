package harness

import (
	"io"
	"net"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
)

// Cable gives a test's Postgres an address on loopback, by way of a relay that can be cut.
type Cable struct {
	URL  string
	cuts atomic.Int32
}

// NewCable relays to a database until the test ends.
func NewCable(t testing.TB, database string) *Cable {
	t.Helper()
	cfg, err := pgconn.ParseConfig(database)
	Must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	u := url.URL{Scheme: "postgres", User: url.UserPassword(cfg.User, cfg.Password), Host: listener.Addr().String(), Path: cfg.Database, RawQuery: "sslmode=disable"}
	c := &Cable{URL: u.String()}
	network, address := pgconn.NetworkAddress(cfg.Host, cfg.Port)
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial(network, address)
			if err != nil {
				_ = client.Close()
				continue
			}
			born := c.cuts.Load()
			go c.relay(t, client, server, born)
			go c.relay(t, server, client, born)
		}
	}()
	return c
}

// Cut leaves the present connections open and silent, as a firewall does that has forgotten them. New ones work.
func (c *Cable) Cut() { c.cuts.Add(1) }

func (c *Cable) relay(t testing.TB, to io.WriteCloser, from io.Reader, born int32) {
	defer func() { _ = to.Close() }()
	buf := make([]byte, 32<<10)
	for {
		n, err := from.Read(buf)
		if c.cuts.Load() != born {
			<-t.Context().Done()
			return
		}
		if _, writeErr := to.Write(buf[:n]); err != nil || writeErr != nil {
			return
		}
	}
}

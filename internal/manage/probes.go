package manage

import (
	"context"
	"crypto/sha256"
	"maps"
	"net/netip"
	"sync"

	"golang.org/x/time/rate"

	"course-access-gateway/internal/openedx"
)

// The failed sign-ins that one replica passes on to the LMS: a burst, then so many a second.
const (
	clientBurst, clientRate = 20, 1
	totalBurst, totalRate   = 50, 5
	// probesAtOnce bounds by how much sign-ins in flight can overdraw those budgets.
	probesAtOnce = 4
	maxTrusted   = 4096
)

// probeGuard keeps failed sign-ins from flooding the LMS. Those that succeed cost nothing, and a credential
// that has proved to be an admin's is let through even when the budget is spent.
type probeGuard struct {
	slots chan struct{}
	total *rate.Limiter

	mu      sync.Mutex
	clients map[netip.Addr]*rate.Limiter // those who failed lately; total bounds their number
	trusted map[[sha256.Size]byte]bool
}

func newProbeGuard() *probeGuard {
	return &probeGuard{
		slots: make(chan struct{}, probesAtOnce), total: rate.NewLimiter(totalRate, totalBurst),
		clients: map[netip.Addr]*rate.Limiter{}, trusted: map[[sha256.Size]byte]bool{},
	}
}

// admit waits for a turn to ask the LMS about a credential, or returns ErrThrottled. Call done with the outcome.
func (g *probeGuard) admit(ctx context.Context, cred openedx.Credential, client netip.Addr) (done func(ok bool), err error) {
	select {
	case g.slots <- struct{}{}:
	case <-ctx.Done():
		return nil, lmsFailure(ctx.Err())
	}
	digest := sha256.Sum256([]byte(cred.Value))
	g.mu.Lock()
	defer g.mu.Unlock()
	own := g.clients[client]
	if !g.trusted[digest] && (g.total.Tokens() < 1 || own != nil && own.Tokens() < 1) {
		<-g.slots
		return nil, ErrThrottled
	}
	return func(ok bool) {
		if !ok {
			g.charge(digest, client)
		}
		<-g.slots
	}, nil
}

func (g *probeGuard) charge(digest [sha256.Size]byte, client netip.Addr) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.trusted, digest)
	maps.DeleteFunc(g.clients, func(_ netip.Addr, l *rate.Limiter) bool { return l.Tokens() >= clientBurst })
	if g.clients[client] == nil {
		g.clients[client] = rate.NewLimiter(clientRate, clientBurst)
	}
	g.clients[client].Reserve()
	g.total.Reserve()
}

func (g *probeGuard) trust(cred openedx.Credential) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.trusted) >= maxTrusted {
		clear(g.trusted)
	}
	g.trusted[sha256.Sum256([]byte(cred.Value))] = true
}

package manage

import (
	"context"
	"crypto/sha256"
	"net/netip"
	"sync"

	"course-access-gateway/internal/openedx"
)

const (
	// probesAtOnce bounds by how much sign-ins in flight can overdraw their budget.
	probesAtOnce = 4
	maxTrusted   = 4096
)

// probeGuard keeps failed sign-ins from flooding the LMS. Those that succeed cost nothing, and a credential
// that has proved to be an admin's is let through even when the budget is spent.
type probeGuard struct {
	slots               chan struct{}
	failures, exchanges *budget

	mu      sync.Mutex
	trusted map[[sha256.Size]byte]bool
}

func newProbeGuard() *probeGuard {
	return &probeGuard{
		slots: make(chan struct{}, probesAtOnce), trusted: map[[sha256.Size]byte]bool{},
		failures: newBudget(allowance{20, 1}, allowance{50, 5}),
		// The LMS allows its token endpoint 120 calls a minute from us.
		exchanges: newBudget(allowance{15, 0.1}, allowance{45, 1}),
	}
}

// AdmitCode lets a client have an authorization code, which anyone can make up, put to the LMS, or returns
// ErrThrottled.
func (s *Service) AdmitCode(client netip.Addr) error {
	g := s.probes
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.exchanges.allows(client) {
		return ErrThrottled
	}
	g.exchanges.charge(client)
	return nil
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
	if !g.trusted[digest] && !g.failures.allows(client) {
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
	g.failures.charge(client)
}

func (g *probeGuard) trust(cred openedx.Credential) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.trusted) >= maxTrusted {
		clear(g.trusted)
	}
	g.trusted[sha256.Sum256([]byte(cred.Value))] = true
}

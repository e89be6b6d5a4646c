package signin

import (
	"context"
	"crypto/sha256"
	"net/netip"
	"sync"

	"course-access-gateway/internal/openedx"
)

const (
	// questionsAtOnce bounds by how much sign-ins in flight can overdraw their budget.
	questionsAtOnce = 4
	maxTrusted      = 4096
)

// throttle keeps failed sign-ins from flooding the LMS. Those that succeed cost nothing, and a credential
// that has proved to be an admin's is let through even when the budget is spent.
type throttle struct {
	slots               chan struct{}
	failures, exchanges *budget

	mu      sync.Mutex
	trusted map[[sha256.Size]byte]bool
}

func newThrottle() *throttle {
	return &throttle{
		slots: make(chan struct{}, questionsAtOnce), trusted: map[[sha256.Size]byte]bool{},
		failures: newBudget(allowance{20, 1}, allowance{50, 5}),
		// The LMS allows its token endpoint 120 calls a minute from us.
		exchanges: newBudget(allowance{15, 0.1}, allowance{45, 1}),
	}
}

// AdmitCode lets a client have an authorization code, which anyone can make up, put to the LMS, or returns
// ErrThrottled.
func (s *Service) AdmitCode(client netip.Addr) error {
	t := s.throttle
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.exchanges.allows(client) {
		return ErrThrottled
	}
	t.exchanges.charge(client)
	return nil
}

// admit waits for a turn to ask the LMS about a credential, or returns ErrThrottled. Call done with the outcome.
func (t *throttle) admit(ctx context.Context, cred openedx.Credential, client netip.Addr) (done func(ok bool), err error) {
	select {
	case t.slots <- struct{}{}:
	case <-ctx.Done():
		return nil, lmsFailure(ctx.Err())
	}
	digest := sha256.Sum256([]byte(cred.Value))
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.trusted[digest] && !t.failures.allows(client) {
		<-t.slots
		return nil, ErrThrottled
	}
	return func(ok bool) {
		if !ok {
			t.mu.Lock()
			delete(t.trusted, digest)
			t.failures.charge(client)
			t.mu.Unlock()
		}
		<-t.slots
	}, nil
}

func (t *throttle) trust(cred openedx.Credential) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.trusted) >= maxTrusted {
		clear(t.trusted)
	}
	t.trusted[sha256.Sum256([]byte(cred.Value))] = true
}

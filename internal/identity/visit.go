package identity

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/openedx"
)

// One client's budget of refused credentials. Beyond it each request still gets one question, so that
// learners behind the same address get in.
const (
	refusalBurst = 30
	refusalEvery = 2 * time.Second
)

// ErrOverspent means that a request has had its one question, and its client's budget allows no more.
var ErrOverspent = errors.New("the LMS has refused too many credentials from this address")

// Visit is one request's dealings with a Resolver.
type Visit struct {
	resolver  *Resolver
	site      openedx.Site
	client    netip.Addr
	began     time.Time // what the LMS has said since is never asked again
	overspent atomic.Bool
}

// Visit begins a request that came from client.
func (r *Resolver) Visit(site openedx.Site, client netip.Addr) *Visit {
	return &Visit{resolver: r, site: site, client: client, began: time.Now()}
}

// Overspent reports whether the request should cost the LMS nothing more: it has just refused a credential,
// and the client's budget of those is used up.
func (v *Visit) Overspent() bool { return v.overspent.Load() }

// Spare is for a request that the LMS gets whatever the verdict. Beyond its client's budget, it gets no
// question about a credential that is not remembered.
func (v *Visit) Spare() { v.overspent.Store(v.suspect()) }

func (v *Visit) suspect() bool {
	budget := v.resolver.clients.find(v.client)
	return budget != nil && budget.Tokens() < 1
}

// Identify returns the owner of one credential.
func (v *Visit) Identify(ctx context.Context, cred openedx.Credential) (*User, error) {
	r, key := v.resolver, keyOf(v.site, cred)
	a, ok := r.answers.Get(key)
	if ok && a.ended.Load() {
		r.answers.Forget(key)
		ok = false
	}
	if !ok {
		a, ok = r.refusals.Get(key)
	}
	if !ok {
		if last, _ := r.lastAnswer(key); last == nil && v.Overspent() {
			return nil, ErrOverspent
		}
		var err error
		a, err = r.answers.Fill(ctx, key, func(ctx context.Context) (cache.Entry[*answer], error) { return v.probe(ctx, key, cred) })
		if err != nil {
			return nil, fmt.Errorf("identify the caller: %w", err)
		}
	}
	if a.key != key { // ristretto tells keys apart by hashes that are not cryptographic
		return nil, errors.New("identify the caller: two credentials share a cache slot")
	}
	if a.refusal != nil {
		return nil, a.refusal
	}
	return &User{Home: v.site.Host, visit: v, cred: cred, answer: a}, nil
}

// Expect returns whom all of creds belonged to within hintTTL, or nil. That is a hint for User.Foresee,
// never an identity. Identify them next: those after the first are already being asked about.
func (v *Visit) Expect(ctx context.Context, creds ...openedx.Credential) *User {
	var expected *User
	agreed := true
	for i, cred := range creds {
		a, fresh := v.resolver.lastAnswer(keyOf(v.site, cred))
		if i > 0 && !fresh && (a != nil || !v.resolver.Remembers(v.site, cred) && v.budget().Allow()) {
			go func() { _, _ = v.Identify(ctx, cred) }()
		}
		if i == 0 && a != nil {
			expected = &User{visit: v, cred: cred, answer: a, expected: true}
		}
		if agreed = agreed && a != nil && a.account.ID == expected.answer.account.ID; agreed && !fresh {
			expected.unconfirmed = true
		}
	}
	if !agreed {
		return nil
	}
	return expected
}

func (v *Visit) budget() *rate.Limiter {
	return v.resolver.clients.hold(v.client, rate.NewLimiter(rate.Every(refusalEvery), refusalBurst))
}

func (v *Visit) probe(ctx context.Context, key string, cred openedx.Credential) (cache.Entry[*answer], error) {
	r, rank := v.resolver, openedx.Stranger
	last, _ := r.lastAnswer(key)
	if last != nil {
		rank = openedx.Known
	} else if v.suspect() {
		rank = openedx.Suspect
	}
	account, err := r.lms.Account(ctx, v.site, cred, rank)
	r.count(askAccount, err)
	if !Refused(err) {
		return r.accepted(&answer{key: key, account: account}, cred), err
	}
	if last != nil {
		last.ended.Store(true)
	} else if !v.budget().Allow() {
		v.overspent.Store(true)
	}
	return cache.Entry[*answer]{Value: r.refused(key, err)}, nil
}

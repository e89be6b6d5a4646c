// Package identity learns from the LMS who a caller is, and what else only the LMS knows of them.
package identity

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/openedx"
)

const (
	// inactiveTTL is short so that a learner has their group within 5 seconds of activating.
	inactiveTTL = 3 * time.Second
	// refusedTTL spares the LMS the repeats of a stale cookie. Signing in changes the cookie.
	refusedTTL   = 10 * time.Second
	writeTimeout = 2 * time.Second
	maxRefusal   = 2 << 10
)

// ErrEnded means that the LMS refused a credential after it had been identified. Identify it again.
var ErrEnded = errors.New("the LMS no longer takes the caller's credential")

// Directory is where users who are met on sight are kept.
type Directory interface {
	// SeeUser records an account, in host's organization if it is new, and applies that one's rules.
	SeeUser(ctx context.Context, account openedx.Account, host string) error
	// SeeStaff records the staff flag of a user whom no source has listed.
	SeeStaff(ctx context.Context, userID int64, staff bool) error
	// LearnerID finds a user by username or else by address, or returns access.ErrUnknownLearner.
	LearnerID(ctx context.Context, username, email string) (int64, error)
}

// Resolver is safe for concurrent use.
type Resolver struct {
	lms       *openedx.Client
	policy    *access.Policy
	directory Directory
	ttl       time.Duration

	answers   *cache.Cache[*answer]
	standings *cache.Cache[*standing]
	ledger    ledger
	records   cache.Flights[*access.Learner]
	probes    *prometheus.CounterVec
}

// answer is what the LMS said of one credential.
type answer struct {
	digest   [sha256.Size]byte
	account  openedx.Account
	refusal  error
	recorded atomic.Bool // the directory has caught up with it
	ended    atomic.Bool // the LMS has refused the credential since
}

// NewResolver returns a Resolver that trusts the LMS's answers for ttl, and keeps cacheBytes of them.
func NewResolver(lms *openedx.Client, policy *access.Policy, directory Directory, ttl time.Duration, cacheBytes int64, reg prometheus.Registerer) *Resolver {
	r := &Resolver{
		lms: lms, policy: policy, directory: directory, ttl: ttl,
		answers:   cache.New[*answer](cacheBytes * 2 / 3),
		standings: cache.New[*standing](cacheBytes / 3),
		probes: promauto.With(reg).NewCounterVec(prometheus.CounterOpts{
			Name: "gateway_identity_probes_total",
			Help: "Questions put to the LMS about a caller, by kind and outcome.",
		}, []string{"kind", "outcome"}),
	}
	for _, outcome := range []string{"ok", "refused", "error"} {
		r.probes.WithLabelValues(askAccount, outcome)
	}
	return r
}

// Refused reports whether err is the LMS's refusal of a credential, an *openedx.StatusError.
// Any other error of Identify means that nothing is known, and must not be read as "anonymous".
func Refused(err error) bool {
	return openedx.HasStatus(err, http.StatusUnauthorized, http.StatusForbidden)
}

func digestOf(site openedx.Site, cred openedx.Credential) [sha256.Size]byte {
	buf := make([]byte, 0, 512)
	for _, part := range [...]string{site.Host, cred.Header, cred.Value} {
		buf = append(append(buf, part...), 0)
	}
	return sha256.Sum256(buf)
}

// Identify returns the owner of one credential.
func (r *Resolver) Identify(ctx context.Context, site openedx.Site, cred openedx.Credential) (*User, error) {
	digest := digestOf(site, cred)
	key := string(digest[:])
	a, ok := r.answers.Get(key)
	if ok && a.ended.Load() {
		r.answers.Forget(key)
		ok = false
	}
	if !ok {
		var err error
		a, err = r.answers.Fill(ctx, key, func(ctx context.Context) (cache.Entry[*answer], error) { return r.probe(ctx, site, cred) })
		if err != nil {
			return nil, fmt.Errorf("identify the caller: %w", err)
		}
	}
	if a.digest != digest { // ristretto tells keys apart by hashes that are not cryptographic
		return nil, errors.New("identify the caller: two credentials share a cache slot")
	}
	if a.refusal != nil {
		return nil, a.refusal
	}
	return &User{Home: site.Host, resolver: r, site: site, cred: cred, answer: a}, nil
}

// Remembers reports whether Identify would answer without asking the LMS.
func (r *Resolver) Remembers(site openedx.Site, cred openedx.Credential) bool {
	digest := digestOf(site, cred)
	a, ok := r.answers.Get(string(digest[:]))
	return ok && !a.ended.Load()
}

// Forget makes the next Identify of a credential ask the LMS, as after signing out.
func (r *Resolver) Forget(site openedx.Site, cred openedx.Credential) {
	digest := digestOf(site, cred)
	r.answers.Forget(string(digest[:]))
}

func (r *Resolver) probe(ctx context.Context, site openedx.Site, cred openedx.Credential) (cache.Entry[*answer], error) {
	account, err := r.lms.Account(ctx, site, cred)
	r.count(askAccount, err)
	a := &answer{digest: digestOf(site, cred), account: account}
	e := cache.Entry[*answer]{Value: a, Bytes: 160 + len(account.Username) + len(account.Email) + len(account.Name), TTL: r.ttl}
	if refusal, _ := errors.AsType[*openedx.StatusError](err); Refused(err) {
		body := refusal.Body
		if len(body) > maxRefusal { // a page, not the API's short reason
			body = nil
		}
		a.refusal = &openedx.StatusError{Status: refusal.Status, Challenge: refusal.Challenge, Body: append([]byte(nil), body...)}
		e.Bytes, e.TTL = e.Bytes+len(body)+100, min(e.TTL, refusedTTL)
		return e, nil
	}
	if !account.Active {
		e.TTL = min(e.TTL, inactiveTTL)
	}
	if expiry, ok := cred.Expiry(); ok {
		e.TTL = min(e.TTL, time.Until(expiry))
	}
	return e, err
}

func (r *Resolver) count(kind string, err error) {
	outcome := "ok"
	if Refused(err) {
		outcome = "refused"
	} else if err != nil && !errors.Is(err, openedx.ErrNoSuchUser) {
		outcome = "error"
	}
	r.probes.WithLabelValues(kind, outcome).Inc()
}

// CacheStats describes the caches of identities, and of roles and enrolments.
func (r *Resolver) CacheStats() (identities, standings cache.Stats) {
	return r.answers.Stats(), r.standings.Stats()
}

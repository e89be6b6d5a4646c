// Package identity learns from the LMS who a caller is, and what else only the LMS knows of them.
package identity

import (
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/openedx"
)

const (
	// hintTTL is how long what the LMS said serves to foresee a verdict, which it can no longer give.
	hintTTL = 10 * time.Minute
	// inactiveTTL is short so that a learner has their group within 5 seconds of activating.
	inactiveTTL = 3 * time.Second
	// refusedTTL spares the LMS the repeats of a stale cookie. Signing in changes the cookie.
	refusedTTL   = 10 * time.Second
	storeTimeout = 2 * time.Second
	maxRefusal   = 2 << 10
	answerBytes  = 200
)

// ErrEnded means that the LMS refused a credential after it had been identified. Identify it again.
var ErrEnded = errors.New("the LMS no longer takes the caller's credential")

// Directory is where users who are met on sight are kept.
type Directory interface {
	// SeeUser records an account, in host's organization if it is new, and applies that one's rules.
	SeeUser(ctx context.Context, account openedx.Account, host string) error
	// ExpectUser returns the learner as SeeUser would leave them, without writing.
	ExpectUser(ctx context.Context, account openedx.Account, host string) (*access.Learner, error)
	// SeeStaff records the staff flag of a user whom no source has listed.
	SeeStaff(ctx context.Context, userID int64, staff bool) error
	// LearnerID finds a user by username or else by address, or returns access.ErrUnknownLearner.
	LearnerID(ctx context.Context, username, email string) (int64, error)
}

// Policy is the cache in front of the directory: see access.Policy.
type Policy interface {
	Learner(ctx context.Context, id int64) (*access.Learner, error)
	Down() bool
}

// Resolver is safe for concurrent use.
type Resolver struct {
	lms       *openedx.Client
	policy    Policy
	directory Directory
	ttl       time.Duration

	answers   *cache.Cache[*answer]
	refusals  *cache.Cache[*answer]
	standings *cache.Cache[*standing]
	users     ledger[int64, standing]
	clients   ledger[netip.Addr, rate.Limiter] // budgets of refusals
	probes    *prometheus.CounterVec

	records              cache.Flights[*access.Learner]
	writes               cache.Flights[any]
	recording, expecting *semaphore.Weighted
	unrecorded           prometheus.Counter
}

// answer is what the LMS said of one credential.
type answer struct {
	key      string
	account  openedx.Account
	refusal  error
	recorded atomic.Bool // the directory has caught up with it
	ended    atomic.Bool // the LMS has refused the credential since
}

// NewResolver returns a Resolver that trusts the LMS's answers for ttl, and keeps cacheBytes of them.
func NewResolver(lms *openedx.Client, policy Policy, directory Directory, ttl time.Duration, cacheBytes int64, reg prometheus.Registerer) *Resolver {
	r := &Resolver{
		lms: lms, policy: policy, directory: directory, ttl: ttl,
		recording: semaphore.NewWeighted(maxRecording), expecting: semaphore.NewWeighted(maxExpecting),
		answers:   cache.New[*answer](cacheBytes * 7 / 12),
		refusals:  cache.New[*answer](cacheBytes / 12),
		standings: cache.New[*standing](cacheBytes / 3),
		probes: promauto.With(reg).NewCounterVec(prometheus.CounterOpts{
			Name: "gateway_identity_probes_total",
			Help: "Questions put to the LMS about a caller, by kind and outcome.",
		}, []string{"kind", "outcome"}),
		unrecorded: promauto.With(reg).NewCounter(prometheus.CounterOpts{
			Name: "gateway_unrecorded_learners_total",
			Help: "Verdicts given although what is new about the learner could not be stored yet.",
		}),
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

func keyOf(site openedx.Site, cred openedx.Credential) string {
	buf := make([]byte, 0, 512)
	for _, part := range [...]string{site.Host, cred.Header, cred.Value} {
		buf = append(append(buf, part...), 0)
	}
	digest := sha256.Sum256(buf)
	return string(digest[:])
}

// Identify is Visit.Identify for a caller who keeps their own budget of refusals.
func (r *Resolver) Identify(ctx context.Context, site openedx.Site, cred openedx.Credential) (*User, error) {
	return r.Visit(site, netip.Addr{}).Identify(ctx, cred)
}

// Remembers reports whether Identify would answer without asking the LMS.
func (r *Resolver) Remembers(site openedx.Site, cred openedx.Credential) bool {
	key := keyOf(site, cred)
	_, fresh := r.lastAnswer(key)
	_, refused := r.refusals.Peek(key)
	return fresh || refused
}

// Forget makes the next Identify of a credential ask the LMS, as after signing out. It leaves no hint.
func (r *Resolver) Forget(site openedx.Site, cred openedx.Credential) {
	r.answers.Forget(keyOf(site, cred))
}

// lastAnswer returns the LMS's last word on a credential, even if it has expired, unless that was a refusal.
func (r *Resolver) lastAnswer(key string) (_ *answer, fresh bool) {
	if a, fresh := r.answers.Peek(key); a != nil && a.key == key && !a.ended.Load() {
		return a, fresh
	}
	return nil, false
}

func (r *Resolver) accepted(a *answer, cred openedx.Credential) cache.Entry[*answer] {
	e := cache.Entry[*answer]{Value: a, Bytes: answerBytes + len(a.account.Username) + len(a.account.Email) + len(a.account.Name), TTL: r.ttl, Linger: hintTTL}
	if !a.account.Active {
		e.TTL = min(e.TTL, inactiveTTL)
	}
	if expiry, ok := cred.Expiry(); ok {
		e.TTL, e.Linger = min(e.TTL, time.Until(expiry)), min(e.Linger, time.Until(expiry))
	}
	return e
}

// refused keeps a refusal apart from the identities, so that made-up credentials evict none of those.
func (r *Resolver) refused(key string, err error) *answer {
	refusal, _ := errors.AsType[*openedx.StatusError](err)
	body := refusal.Body
	if len(body) > maxRefusal { // a page, not the API's short reason
		body = nil
	}
	a := &answer{key: key, refusal: &openedx.StatusError{Status: refusal.Status, Challenge: refusal.Challenge, Body: slices.Clone(body)}}
	r.refusals.Put(key, cache.Entry[*answer]{Value: a, Bytes: answerBytes + len(body) + 100, TTL: min(r.ttl, refusedTTL)})
	return a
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

// CacheStats describes the caches of identities, refusals included, and of roles and enrolments.
func (r *Resolver) CacheStats() (identities, standings cache.Stats) {
	identities, refusals := r.answers.Stats(), r.refusals.Stats()
	identities.Hits, identities.Misses = identities.Hits+refusals.Hits, refusals.Misses // each miss of the first asks the second
	identities.Bytes, identities.MaxBytes = identities.Bytes+refusals.Bytes, identities.MaxBytes+refusals.MaxBytes
	return identities, r.standings.Stats()
}

package identity

import (
	"context"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/openedx"
)

const (
	// Questions about enrolments and roles spend the learner's own throttle, of which one view allows only
	// 10 calls a minute. A denial asks again, so that a new enrolment counts at once, but within this
	// budget. With the two about roles, that makes six a minute.
	recheckBurst = 2
	recheckEvery = 15 * time.Second
	// throttledGrace is how long an old answer serves while the learner's own calls have used the throttle up.
	throttledGrace = 2 * time.Minute
	standingTTL    = 10 * time.Minute
	standingBytes  = 1 << 10 // with a dozen enrolments
	// maxFacts bounds the answers about single courses that are kept for one user.
	maxFacts = 64
)

// The kinds of question, as metrics name them.
const (
	askAccount    = "account"
	askStaff      = "staff"
	askRoles      = "roles"
	askEnrolments = "enrolments"
)

// standing is what the LMS has lately said of one user's rights, through whichever credential.
type standing struct {
	flights  cache.Flights[any]
	rechecks *rate.Limiter

	mu    sync.Mutex
	facts map[string]fact // by question
}

type fact struct {
	value any
	at    time.Time
}

func (f fact) within(age time.Duration) bool { return f.value != nil && time.Since(f.at) < age }

func (s *standing) fact(question string) fact {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.facts[question]
}

func (s *standing) learn(question string, value any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.facts) >= maxFacts {
		maps.DeleteFunc(s.facts, func(question string, _ fact) bool { return strings.HasPrefix(question, askEnrolments+" ") })
	}
	s.facts[question] = fact{value, time.Now()}
}

func (s *standing) forgetEnrolments() {
	s.flights.ForgetAll()
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.facts, func(question string, _ fact) bool { return strings.HasPrefix(question, askEnrolments) })
}

// ledger holds, out of the cache's reach, the standing of each user about whom the LMS was asked in the
// last minute or two. So no eviction can renew a budget. The LMS's own pace bounds its size.
type ledger struct {
	mu            sync.Mutex
	recent, older map[int64]*standing
	turned        time.Time
}

// hold returns the user's standing, which is s if the ledger has none, and holds it for another minute.
func (l *ledger) hold(userID int64, s *standing) *standing {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.turned) > time.Minute {
		l.recent, l.older, l.turned = map[int64]*standing{}, l.recent, time.Now()
	}
	if held := l.recent[userID]; held != nil {
		return held
	}
	if held := l.older[userID]; held != nil {
		s = held
	}
	l.recent[userID] = s
	return s
}

func (r *Resolver) standing(ctx context.Context, userID int64) (*standing, error) {
	key := strconv.FormatInt(userID, 10)
	if s, ok := r.standings.Get(key); ok {
		return s, nil
	}
	return r.standings.Fill(ctx, key, func(context.Context) (cache.Entry[*standing], error) {
		s := &standing{rechecks: rate.NewLimiter(rate.Every(recheckEvery), recheckBurst), facts: map[string]fact{}}
		return cache.Entry[*standing]{Value: r.ledger.hold(userID, s), Bytes: standingBytes, TTL: standingTTL}, nil
	})
}

// question is something that the LMS is asked about a user, with their credential.
type question[T any] struct {
	kind, course string
	ask          func(context.Context) (T, error)
	// doubted, if set, picks the answers that are checked again although they are fresh, within the budget.
	doubted func(T) bool
}

// recall returns the answer to q: a fresh one if there is one, or else the LMS's. Concurrent callers share
// the answer and what it costs.
func recall[T any](ctx context.Context, u *User, q question[T]) (value T, err error) {
	r, name := u.resolver, strings.TrimSpace(q.kind+" "+q.course)
	s, err := r.standing(ctx, u.answer.account.ID)
	if err != nil {
		return value, err
	}
	old := s.fact(name)
	if old.within(r.ttl) && (q.doubted == nil || !q.doubted(old.value.(T))) {
		return old.value.(T), nil
	}
	got, err := s.flights.Share(ctx, name, func(ctx context.Context, keep cache.Keep) (any, error) {
		known := s.fact(name)
		if known.within(r.ttl) && (!known.at.Equal(old.at) || !s.rechecks.Allow()) {
			return known.value, nil
		}
		if u.answer.ended.Load() {
			return nil, cache.Unshared(ErrEnded)
		}
		r.ledger.hold(u.answer.account.ID, s)
		value, err := q.ask(ctx)
		r.count(q.kind, err)
		switch {
		case err == nil:
			keep(func() { s.learn(name, value) })
		case openedx.HasStatus(err, http.StatusTooManyRequests) && known.within(throttledGrace):
			return known.value, nil
		case openedx.HasStatus(err, http.StatusUnauthorized):
			return nil, cache.Unshared(u.ended())
		}
		return value, err
	})
	value, _ = got.(T)
	return value, err
}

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

// fact is the last answer to a question, and how the last try went.
type fact struct {
	value any
	at    time.Time
	tried time.Time
	err   error
}

func (f fact) within(age time.Duration) bool { return f.value != nil && time.Since(f.at) < age }

// crashedWithin reports a failure of the view itself, which spends the throttle as an answer does.
func (f fact) crashedWithin(age time.Duration) bool {
	return openedx.HasStatus(f.err, http.StatusInternalServerError) && time.Since(f.tried) < age
}

func (f fact) after(value any, err error) fact {
	if f.tried, f.err = time.Now(), err; err == nil {
		f.value, f.at = value, f.tried
	}
	return f
}

func (f fact) outcome() (any, error) {
	if f.err == nil || openedx.HasStatus(f.err, http.StatusTooManyRequests) && f.within(throttledGrace) {
		return f.value, nil
	}
	return nil, f.err
}

func (s *standing) fact(question string) fact {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.facts[question]
}

func (s *standing) learn(question string, f fact) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.facts) >= maxFacts {
		maps.DeleteFunc(s.facts, func(question string, _ fact) bool { return strings.HasPrefix(question, askEnrolments+" ") })
	}
	s.facts[question] = f
}

func (s *standing) forgetEnrolments() {
	s.flights.ForgetAll()
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.facts, func(question string, _ fact) bool { return strings.HasPrefix(question, askEnrolments) })
}

func (r *Resolver) standing(ctx context.Context, userID int64) (*standing, error) {
	key := strconv.FormatInt(userID, 10)
	if s, ok := r.standings.Get(key); ok {
		return s, nil
	}
	return r.standings.Fill(ctx, key, func(context.Context) (cache.Entry[*standing], error) {
		return r.heldStanding(userID, &standing{rechecks: rate.NewLimiter(rate.Every(recheckEvery), recheckBurst), facts: map[string]fact{}}), nil
	})
}

// keepStanding starts a standing's time anew, as the LMS is about to be asked.
func (r *Resolver) keepStanding(userID int64, s *standing) {
	r.standings.Put(strconv.FormatInt(userID, 10), r.heldStanding(userID, s))
}

func (r *Resolver) heldStanding(userID int64, s *standing) cache.Entry[*standing] {
	return cache.Entry[*standing]{Value: r.users.hold(userID, s), Bytes: standingBytes, TTL: max(hintTTL, r.ttl)}
}

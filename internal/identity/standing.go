package identity

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/openedx"
)

const (
	// The LMS gives each learner 40 enrolment calls a minute, ours included. A denial asks again, so that
	// a new enrolment counts at once, but within this budget: 15 in the first minute, then 12.
	recheckBurst = 3
	recheckEvery = 5 * time.Second
	// throttledGrace is how long an old answer serves while the learner's own calls have used the throttle up.
	throttledGrace = 2 * time.Minute
	standingTTL    = 10 * time.Minute
	standingBytes  = 1 << 10 // with a dozen enrolments
)

// teamRoles open pages of a course with no enrolment. Beta testers are enrolled, and are no team.
var teamRoles = []string{"staff", "instructor", "limited_staff", "data_researcher", "ccx_coach"}

// standing is what the LMS has lately said of one user's rights, through whichever credential.
type standing struct {
	staff      atomic.Pointer[fact[bool]]
	roles      atomic.Pointer[fact[openedx.Roles]]
	enrolments atomic.Pointer[fact[[]string]]
	rechecks   *rate.Limiter
}

type fact[T any] struct {
	value T
	at    time.Time
}

func (f *fact[T]) within(age time.Duration) bool { return f != nil && time.Since(f.at) < age }

func (u *User) standing(ctx context.Context) (*standing, error) {
	key := strconv.FormatInt(u.answer.account.ID, 10)
	if s, ok := u.resolver.standings.Get(key); ok {
		return s, nil
	}
	return u.resolver.standings.Fill(ctx, key, func(context.Context) (cache.Entry[*standing], error) {
		s := &standing{rechecks: rate.NewLimiter(rate.Every(recheckEvery), recheckBurst)}
		return cache.Entry[*standing]{Value: s, Bytes: standingBytes, TTL: standingTTL}, nil
	})
}

// recall returns the fact in slot if it is fresh, and otherwise asks the LMS. Given a budget, it asks about
// a fresh one too while that lasts. Concurrent callers share the answer and what it costs.
func recall[T any](ctx context.Context, u *User, kind string, slot *atomic.Pointer[fact[T]], budget *rate.Limiter, ask func(context.Context) (T, error)) (T, error) {
	r, old := u.resolver, slot.Load()
	if budget == nil && old.within(r.ttl) {
		return old.value, nil
	}
	return cache.Share(ctx, &r.flights, kind+strconv.FormatInt(u.answer.account.ID, 10), func(ctx context.Context) (T, error) {
		if known := slot.Load(); known.within(r.ttl) && (known != old || budget == nil || !budget.Allow()) {
			return known.value, nil
		}
		value, err := ask(ctx)
		r.count(kind, err)
		switch {
		case err == nil:
			slot.Store(&fact[T]{value, time.Now()})
		case openedx.HasStatus(err, http.StatusTooManyRequests) && old.within(throttledGrace):
			return old.value, nil
		case openedx.HasStatus(err, http.StatusUnauthorized): // it has ended since it was identified
			r.Forget(u.site, u.cred)
		}
		return value, err
	})
}

// Staff implements access.Caller.
func (u *User) Staff(ctx context.Context) (bool, error) {
	l, err := u.Learner(ctx)
	if err != nil || l.Listed || !l.Active {
		return err == nil && l.IsStaff(), err
	}
	s, err := u.standing(ctx)
	if err != nil {
		return false, err
	}
	r := u.resolver
	return recall(ctx, u, "staff", &s.staff, nil, func(ctx context.Context) (bool, error) {
		staff, err := r.lms.Staff(ctx, u.site, u.cred, l.ID)
		if err == nil && staff != l.Staff && !r.policy.Down() {
			ctx, cancel := context.WithTimeout(ctx, writeTimeout)
			defer cancel()
			_ = r.directory.SeeStaff(ctx, l.ID, staff) // the verdict does not need it, and the next look-up tries again
		}
		return staff, err
	})
}

// Attends implements access.Caller.
func (u *User) Attends(ctx context.Context, courseKey string) (access.Verdict, error) {
	s, err := u.standing(ctx)
	if err != nil {
		return access.Verdict{}, err
	}
	r, account := u.resolver, u.answer.account
	if roles := s.roles.Load(); roles.within(r.ttl) && account.Active && onTeam(roles.value, courseKey) {
		return access.AllowCourseTeam, nil
	}
	budget := s.rechecks
	if known := s.enrolments.Load(); known != nil && enrolledIn(known.value, courseKey).Allowed {
		budget = nil
	}
	keys, enrolmentsErr := recall(ctx, u, "enrolments", &s.enrolments, budget, func(ctx context.Context) ([]string, error) {
		return r.lms.Enrolments(ctx, u.site, u.cred, account.Username)
	})
	// An LMS that will not list a learner's enrolments can still be asked about this one.
	if openedx.HasStatus(enrolmentsErr, http.StatusBadRequest, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed) {
		var enrolled bool
		enrolled, enrolmentsErr = r.lms.Enrolled(ctx, u.site, u.cred, courseKey)
		if r.count("enrolments", enrolmentsErr); enrolled {
			return access.AllowEnrolled, nil
		}
	}
	if v := enrolledIn(keys, courseKey); v.Allowed || !account.Active { // the LMS gives inactive users no role
		return v, enrolmentsErr
	}
	roles, rolesErr := recall(ctx, u, "roles", &s.roles, nil, func(ctx context.Context) (openedx.Roles, error) {
		return r.lms.Roles(ctx, u.site, u.cred)
	})
	if onTeam(roles, courseKey) {
		return access.AllowCourseTeam, nil
	}
	return access.Verdict{}, errors.Join(enrolmentsErr, rolesErr)
}

// Unenrolled says that the user may have left a course, so that the next verdict asks the LMS.
func (u *User) Unenrolled(ctx context.Context) {
	if s, err := u.standing(ctx); err == nil {
		s.enrolments.Store(nil)
	}
}

func enrolledIn(keys []string, courseKey string) access.Verdict {
	if slices.Contains(keys, courseKey) {
		return access.AllowEnrolled
	}
	return access.Verdict{}
}

func onTeam(roles openedx.Roles, courseKey string) bool {
	for _, r := range roles.Roles {
		orgWide := r.Course == "" || r.Course == "None"
		if slices.Contains(teamRoles, r.Role) && (r.Course == courseKey || orgWide && r.Org == access.KeyOrg(courseKey)) {
			return true
		}
	}
	return false
}

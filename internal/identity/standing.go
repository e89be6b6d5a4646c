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

// recall returns the fact in slot if it is younger than age, and otherwise asks the LMS.
func recall[T any](ctx context.Context, u *User, kind string, slot *atomic.Pointer[fact[T]], age time.Duration, ask func(context.Context) (T, error)) (T, error) {
	old := slot.Load()
	if old.within(age) {
		return old.value, nil
	}
	r := u.resolver
	return cache.Share(ctx, &r.flights, kind+strconv.FormatInt(u.answer.account.ID, 10), func(ctx context.Context) (T, error) {
		if newer := slot.Load(); newer != old && newer != nil {
			return newer.value, nil
		}
		value, err := ask(ctx)
		r.count(kind, err)
		if err == nil {
			slot.Store(&fact[T]{value, time.Now()})
		} else if openedx.HasStatus(err, http.StatusTooManyRequests) && old.within(throttledGrace) {
			return old.value, nil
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
	return recall(ctx, u, "staff", &s.staff, r.ttl, func(ctx context.Context) (bool, error) {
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
	age := r.ttl
	if known := s.enrolments.Load(); known.within(age) && !enrolledIn(known.value, courseKey).Allowed && s.rechecks.Allow() {
		age = 0
	}
	keys, enrolmentsErr := recall(ctx, u, "enrolments", &s.enrolments, age, func(ctx context.Context) ([]string, error) {
		return r.lms.Enrolments(ctx, u.site, u.cred, account.Username)
	})
	if v := enrolledIn(keys, courseKey); v.Allowed || !account.Active { // the LMS gives inactive users no role
		return v, enrolmentsErr
	}
	roles, rolesErr := recall(ctx, u, "roles", &s.roles, r.ttl, func(ctx context.Context) (openedx.Roles, error) {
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

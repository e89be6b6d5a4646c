package identity

import (
	"context"
	"net/http"
	"strings"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/openedx"
)

// question is something that the LMS is asked about a user, with their credential.
type question[T any] struct {
	kind, course string
	ask          func(context.Context) (T, error)
	// doubted, if set, picks the answers that are checked again although they are fresh, within the budget.
	doubted func(T) bool
	// learnt, if set, is told each new answer.
	learnt func(context.Context, T)
}

func (q question[T]) name() string { return strings.TrimSpace(q.kind + " " + q.course) }

// Foresee runs the rule on what the LMS last said, and asks at once, side by side, about all of that which
// has expired. It reports whether the verdict will have to wait for the LMS, and is likely to allow.
func (u *User) Foresee(ctx context.Context, action access.Action, course access.Course) bool {
	guess := *u
	guess.guessing = true
	verdict, err := access.Decide(ctx, action, course, &guess)
	u.learner, u.learnerErr = guess.learner, guess.learnerErr
	return err == nil && verdict.Allowed && (u.unconfirmed || guess.asked)
}

// recall returns the answer to q: a fresh one if there is one, or else the LMS's. For a guess it does not
// wait, and returns the last answer or else the zero value.
func recall[T any](ctx context.Context, u *User, q question[T]) (value T, err error) {
	r := u.visit.resolver
	s, err := r.standing(ctx, u.answer.account.ID)
	if err != nil {
		return value, err
	}
	last := s.fact(q.name())
	if last.within(max(hintTTL, r.ttl)) {
		value = last.value.(T)
	}
	fresh := last.within(r.ttl)
	switch {
	case u.guessing && !fresh:
		u.asked = true
		go func() { _, _ = refresh(ctx, u, s, q) }()
		return value, nil
	case u.guessing, fresh && (q.doubted == nil || !q.doubted(value)):
		return value, nil
	}
	got, err := refresh(ctx, u, s, q)
	value, _ = got.(T)
	return value, err
}

// refresh asks q, unless the budget forbids it. Concurrent callers share the answer and what it costs.
func refresh[T any](ctx context.Context, u *User, s *standing, q question[T]) (any, error) {
	r, id := u.visit.resolver, u.answer.account.ID
	return s.flights.Share(ctx, q.name(), func(ctx context.Context, keep cache.Keep) (any, error) {
		f := s.fact(q.name())
		switch {
		case f.tried.After(u.visit.began):
			return f.outcome()
		case f.within(r.ttl) && !s.rechecks.Allow():
			return f.value, nil
		case f.crashedWithin(r.ttl) && !s.rechecks.Allow():
			return f.outcome()
		case u.answer.ended.Load():
			return nil, cache.Unshared(ErrEnded)
		}
		r.keepStanding(id, s)
		value, err := q.ask(ctx)
		r.count(q.kind, err)
		if openedx.HasStatus(err, http.StatusUnauthorized) {
			return nil, cache.Unshared(u.ended())
		}
		if err == nil && u.unconfirmed { // the answer is about whoever owns the credential now
			if owner, err := u.visit.Identify(ctx, u.cred); err != nil || owner.answer.account.ID != id {
				return nil, cache.Unshared(ErrEnded)
			}
		}
		if err == nil && q.learnt != nil {
			q.learnt(ctx, value)
		}
		f = f.after(value, err)
		keep(func() { s.learn(q.name(), f) })
		return f.outcome()
	})
}

package manage

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"course-access-gateway/internal/store"
)

// ErrRepeated is the error of an operation whose form has acted already. Nothing more was changed.
var ErrRepeated = errors.New("the form has acted already")

// resultPatience is how long a repeated form waits to hear where the first led, which follows its commit at once.
const resultPatience = 3 * time.Second

type preconditionKey struct{}

// withPrecondition returns a context under which every transaction begins with check, after any earlier ones.
func withPrecondition(ctx context.Context, check func(*store.Tx) error) context.Context {
	return context.WithValue(ctx, preconditionKey{}, afterPreconditions(ctx, check))
}

// afterPreconditions puts the context's checks before the body of a transaction.
func afterPreconditions(ctx context.Context, fn func(*store.Tx) error) func(*store.Tx) error {
	check, ok := ctx.Value(preconditionKey{}).(func(*store.Tx) error)
	if !ok {
		return fn
	}
	return func(tx *store.Tx) error {
		if err := check(tx); err != nil {
			return err
		}
		return fn(tx)
	}
}

// Provided returns a context under which an operation fails with check's error, if it has one. check reads
// through the Admin that it is given, within the operation's transaction. An organization's operations that have
// such a check take turns, so that of two at once the second sees what the first did.
func (a *Admin) Provided(ctx context.Context, check func(*Admin) error) context.Context {
	return withPrecondition(ctx, func(tx *store.Tx) (err error) {
		org, within := tx.Tenant(a.Org.ID), *a
		if err := org.TakeTurn(ctx); err != nil {
			return err
		}
		within.Tenant = org.Tenant
		if within.Org, err = org.Organization(ctx); err != nil {
			return err
		}
		return check(&within)
	})
}

// Submission is one arrival of a form that may act only once, on whichever replica.
type Submission struct {
	store *store.Store
	row   store.Submission
}

// Submission returns an arrival of the form that key identifies.
func (s *Service) Submission(key []byte) Submission {
	return Submission{s.store, store.Submission{Key: key, Attempt: rand.Text()}}
}

// Once returns a context under which an operation fails with ErrRepeated if another arrival has acted.
// One that is refused or only previewed has not acted.
func (s Submission) Once(ctx context.Context) context.Context {
	return withPrecondition(ctx, func(tx *store.Tx) error {
		first, err := tx.ClaimSubmission(ctx, s.row)
		if err == nil && !first {
			return ErrRepeated
		}
		return err
	})
}

// Finish notes the address to which the form led, if this arrival acted.
func (s Submission) Finish(ctx context.Context, nextURL string) error {
	return s.store.FinishSubmission(ctx, s.row, nextURL)
}

// Result reports whether the form has acted, and where it led. That is "" if its replica stopped before saying.
func (s Submission) Result(ctx context.Context) (acted bool, nextURL string, err error) {
	for deadline := time.Now().Add(resultPatience); ; time.Sleep(resultPatience / 60) {
		nextURL, err = s.store.SubmissionResult(ctx, s.row)
		if errors.Is(err, ErrNotFound) {
			return false, "", nil
		}
		if err != nil || nextURL != "" || time.Now().After(deadline) {
			return err == nil, nextURL, err
		}
	}
}

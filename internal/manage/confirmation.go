package manage

import (
	"context"

	"course-access-gateway/internal/store"
)

// Unconfirmed is the error of an operation that was carried out and rolled back, as its effects were
// not accepted. Nothing was changed.
type Unconfirmed struct{ store.Effects }

func (*Unconfirmed) Error() string { return "the operation's effects were not confirmed" }

type acceptKey struct{}

// OnlyIf returns a context under which an operation commits only if accept takes its effects, and otherwise
// fails with *Unconfirmed. A preview accepts nothing, and a confirmation accepts its preview's digest.
// This holds for every operation, since each is one transaction. accept runs inside it.
func OnlyIf(ctx context.Context, accept func(store.Effects) bool) context.Context {
	return context.WithValue(ctx, acceptKey{}, accept)
}

// ifAccepted wraps the body of a transaction in the condition that OnlyIf set, if it did.
func ifAccepted(ctx context.Context, fn func(*store.Tx) error) func(*store.Tx) error {
	accept, ok := ctx.Value(acceptKey{}).(func(store.Effects) bool)
	if !ok {
		return fn
	}
	return func(tx *store.Tx) error {
		effects, err := tx.Observe(ctx, func() error { return fn(tx) })
		if err == nil && !accept(effects) {
			return &Unconfirmed{effects}
		}
		return err
	}
}

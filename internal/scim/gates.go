package scim

import (
	"context"
	"net/http"
	"sync"

	"golang.org/x/time/rate"
)

// What one connection may ask of one replica. Entra wants at least 25 requests a second.
const (
	perSecond = 200
	atOnce    = 2 // each holds a connection to the database, and writes take turns anyway
	maxQueued = 100
)

// gate slows a provider down, and refuses only one that does not wait for its answers.
type gate struct {
	rate            *rate.Limiter
	queued, running chan struct{}
}

// gates has one for each connection that has called.
type gates struct{ byConnection sync.Map }

func (g *gates) of(connection int64) *gate {
	found, ok := g.byConnection.Load(connection)
	if !ok {
		found, _ = g.byConnection.LoadOrStore(connection,
			&gate{rate.NewLimiter(perSecond, perSecond), make(chan struct{}, maxQueued), make(chan struct{}, atOnce)})
	}
	return found.(*gate)
}

func (g *gate) pass(ctx context.Context, serve func() error) error {
	select {
	case g.queued <- struct{}{}:
		defer func() { <-g.queued }()
	default:
		return refuse(http.StatusTooManyRequests, "A connection may have at most %d requests under way.", maxQueued)
	}
	if err := g.rate.Wait(ctx); err != nil {
		return err
	}
	select {
	case g.running <- struct{}{}:
		defer func() { <-g.running }()
		return serve()
	case <-ctx.Done():
		return ctx.Err()
	}
}

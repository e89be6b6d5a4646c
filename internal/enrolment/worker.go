// Package enrolment enrols groups' members in their courses, and reads their results, through the directory's
// OAuth client. The work is derived from the data and kept in Postgres, and one replica does it at a time.
package enrolment

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	// lease is how long a replica that died keeps the others waiting. A newcomer is promised ten seconds.
	lease = 6 * time.Second
	// glance is how often the turn is renewed, or asked for.
	glance = time.Second
	// poll is how often the holder of the turn looks for work.
	poll = 400 * time.Millisecond
)

// Options are the parts of the worker.
type Options struct {
	Store       *store.Store
	Application openedx.Application
	// CallsPerMinute is the LMS's limit on its enrolment API.
	CallsPerMinute int
	// SyncsByAPI says that the directory is read with the same account, and so under the same throttle.
	SyncsByAPI bool
	Log        *zap.Logger
	Metrics    prometheus.Registerer
}

type worker struct {
	Options
	metrics *metrics
}

// Run works whenever this replica has the turn, until ctx ends.
func Run(ctx context.Context, o Options) {
	w := &worker{o, newMetrics(o.Metrics)}
	for holder := rand.Text(); ctx.Err() == nil; sleep(ctx, glance) {
		if until, held := w.hold(ctx, holder); held {
			w.useTurn(ctx, holder, until)
		}
	}
}

// hold takes or renews the turn, which is then surely ours until the time returned.
// The policy's poll reports outages of the database, so this does not.
func (w *worker) hold(ctx context.Context, holder string) (until time.Time, held bool) {
	until = time.Now().Add(lease)
	ctx, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	held, _ = w.Store.HoldEnrolmentTurn(ctx, holder, lease)
	return until, held
}

// useTurn works until ctx ends, or the lease does for want of renewal.
func (w *worker) useTurn(ctx context.Context, holder string, until time.Time) {
	turn, end := context.WithCancel(ctx)
	defer end()
	lapse := time.AfterFunc(time.Until(until), end)
	defer lapse.Stop()

	lms := newLMS(w)
	plan := newPlanner(w.Store)
	send := &sender{worker: w, lms: lms, cleared: map[seat]time.Time{}}
	read := &reader{worker: w, lms: lms, readings: map[store.ResultRead]*reading{}}
	var jobs sync.WaitGroup
	for _, step := range []step{plan.follow, plan.sweep, send.step, read.step, w.measure} {
		jobs.Go(func() { w.repeat(turn, step) })
	}
	for sleep(turn, glance) {
		if until, held := w.hold(turn, holder); held {
			lapse.Reset(time.Until(until))
		}
	}
	jobs.Wait()
	w.metrics.reset()
	leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), glance)
	defer cancel()
	_, _ = w.Store.HoldEnrolmentTurn(leaving, holder, 0) // if this fails, the lease runs out
}

// step does a piece of a job, and says how long to rest before the next.
type step func(context.Context) (rest time.Duration, err error)

func (w *worker) repeat(ctx context.Context, do step) {
	for rest := time.Duration(0); sleep(ctx, rest); {
		var err error
		if rest, err = do(ctx); err == nil {
			continue
		}
		rest = max(rest, glance)
		if ctx.Err() == nil && !store.Unreachable(err) && !store.Raced(err) {
			w.Log.Error("the enrolment worker failed, and will try again", zap.Error(err))
		}
	}
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

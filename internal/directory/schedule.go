package directory

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.uber.org/zap"

	"course-access-gateway/internal/store"
)

const (
	// lease is how long the turn of a replica that died keeps the others waiting.
	lease = time.Minute
	// glance is how often a replica asks whether a sync is due, and renews its lease during one.
	glance = 10 * time.Second
	// A sync that failed is tried again after this fraction of the interval.
	retryShare = 5
	// firstRetries is the rest until a sync has worked: an installer may still be making the source's account.
	firstRetries = 20 * time.Second
	endTimeout   = 3 * time.Second
)

// How a sync ends.
const (
	outcomeOK      = "ok"
	outcomeFailed  = "failed"
	outcomePartial = "partial"
	outcomeEmpty   = "empty"
)

var errTurnLost = errors.New("another replica took over the sync")

func outcomeOf(err error) string {
	switch {
	case err == nil:
		return outcomeOK
	case errors.Is(err, errEmpty):
		return outcomeEmpty
	case errors.Is(err, errPartial):
		return outcomePartial
	}
	return outcomeFailed
}

// turn is the right to sync, which one process has at a time.
type turn struct {
	db     *store.Store
	holder string
}

func awaitTurn(ctx context.Context, db *store.Store, opts Options) (turn, error) {
	t := turn{db, rand.Text()}
	for {
		if taken, err := db.TakeSyncTurn(ctx, t.holder, lease, 0); taken || err != nil {
			return t, err
		}
		if opts.Progress != nil {
			opts.Progress("Waiting for another sync to finish")
		}
		if err := pause(ctx, time.Second); err != nil {
			return t, err
		}
	}
}

// use runs work while it keeps the lease, and then gives the turn up. With record, the outcome becomes the sync's status.
func (t turn) use(ctx context.Context, opts Options, record bool, work func(context.Context, *run) error) (Summary, error) {
	working, stop := context.WithCancelCause(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for pause(working, glance) == nil {
			if kept, err := t.db.KeepSyncTurn(working, t.holder, lease); err == nil && !kept {
				stop(errTurnLost)
			}
		}
	})
	status, err := t.db.SyncStatus(working)
	r := newRun(t.db, opts)
	r.lastSource = status.Source
	if err == nil {
		err = work(working, r)
	}
	if err != nil && working.Err() != nil {
		err, record = context.Cause(working), false // an interruption says nothing of the source
	}
	stop(nil)
	renewing.Wait()

	var outcome, goodSource string
	if record {
		if outcome = outcomeOf(err); err == nil {
			goodSource = r.sum.Source
		}
	}
	ending, cancel := context.WithTimeout(context.WithoutCancel(ctx), endTimeout)
	defer cancel()
	return r.sum, errors.Join(err, t.db.EndSyncTurn(ending, t.holder, outcome, goodSource))
}

func (t turn) sync(ctx context.Context, sources Sources, opts Options) (Summary, error) {
	return t.use(ctx, opts, true, func(ctx context.Context, r *run) error {
		defer r.sum.settle(ctx, t.db, 0)
		if sources.MySQLURL == "" {
			return r.fromAPI(ctx, newAPI(sources, r.progress))
		}
		lms, err := openDatabase(ctx, sources)
		if err != nil {
			return err
		}
		defer lms.close()
		return r.fromDatabase(ctx, lms)
	})
}

// pause returns ctx's error if that ends before d has passed.
func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Follow syncs whenever interval has passed since the last sync of any replica, until ctx ends.
func Follow(ctx context.Context, db *store.Store, sources Sources, interval time.Duration, log *zap.Logger, reg prometheus.Registerer) {
	m := newMetrics(reg, interval)
	var syncing sync.WaitGroup
	defer syncing.Wait()
	for wait := time.Duration(0); pause(ctx, wait) == nil; wait = min(glance, interval/retryShare) {
		m.refresh(ctx, db) // the policy's poll reports outages, so this loop does not
		rest := interval
		if last := m.status.Load(); last.Outcome == outcomeFailed {
			if rest /= retryShare; last.Source == "" {
				rest = min(rest, firstRetries)
			}
		}
		t := turn{db, rand.Text()}
		if taken, _ := db.TakeSyncTurn(ctx, t.holder, lease, rest); !taken {
			continue
		}
		syncing.Go(func() {
			began := time.Now()
			sum, err := t.sync(ctx, sources, Options{})
			if ctx.Err() != nil {
				return
			}
			m.refresh(ctx, db)
			m.syncs.WithLabelValues(outcomeOf(err)).Inc()
			fields := []zap.Field{
				zap.String("source", sum.Source), zap.String("outcome", outcomeOf(err)), zap.Duration("took", time.Since(began)),
				zap.Any("users", sum.Users), zap.Any("courses", sum.Courses), zap.Strings("notes", sum.Notes), zap.Error(err),
			}
			if err != nil {
				log.Error("the directory sync did not finish, and removed nothing", fields...)
			} else {
				log.Info("synced the directory", fields...)
			}
		})
	}
}

// metrics answer a scrape from the status as it was last read, so that a scrape never waits for the database.
type metrics struct {
	status atomic.Pointer[sighting]
	syncs  *prometheus.CounterVec
}

type sighting struct {
	store.SyncStatus
	at time.Time
}

func (m *metrics) refresh(ctx context.Context, db *store.Store) {
	if status, err := db.SyncStatus(ctx); err == nil {
		m.status.Store(&sighting{status, time.Now()})
	}
}

func newMetrics(reg prometheus.Registerer, interval time.Duration) *metrics {
	auto := promauto.With(reg)
	m := &metrics{syncs: auto.NewCounterVec(prometheus.CounterOpts{
		Name: "gateway_directory_syncs_total", Help: "Syncs that this replica has run, by outcome. Only those that are ok remove anything.",
	}, []string{"outcome"})}
	m.status.Store(&sighting{at: time.Now()})
	auto.NewGauge(prometheus.GaugeOpts{Name: "gateway_directory_sync_interval_seconds", Help: "The time between syncs."}).Set(interval.Seconds())
	auto.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "gateway_directory_sync_age_seconds", Help: "Time since the last good sync of any replica, or else since the first try.",
	}, func() float64 {
		s := m.status.Load()
		return (s.Age + time.Since(s.at)).Seconds()
	})
	for _, outcome := range []string{outcomeOK, outcomeFailed, outcomePartial, outcomeEmpty} {
		m.syncs.WithLabelValues(outcome)
		auto.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "gateway_directory_last_sync", Help: "1 for the outcome of the last sync of any replica.", ConstLabels: prometheus.Labels{"outcome": outcome},
		}, func() float64 {
			if m.status.Load().Outcome == outcome {
				return 1
			}
			return 0
		})
	}
	return m
}

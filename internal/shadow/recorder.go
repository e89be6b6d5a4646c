// Package shadow records what mode "shadow" and members_only would have denied, off the request path.
package shadow

import (
	"context"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.uber.org/zap"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/store"
)

const (
	// MaxRows is how many combinations of course, user and action the report keeps: the latest.
	MaxRows = 500_000
	// maxPending bounds the combinations that wait in memory, and so the database's work in a flush.
	maxPending = 20_000

	flushInterval = 500 * time.Millisecond
	flushTimeout  = 10 * time.Second
	// lastFlushTimeout keeps a frozen database from holding up an exit.
	lastFlushTimeout = 2 * time.Second
)

// enrolment stands for the action in what is no denial.
const enrolment access.Action = ""

type key struct {
	userID int64
	course string
	action access.Action
}

// Recorder is safe for concurrent use.
type Recorder struct {
	store   *store.Store
	log     *zap.Logger
	maxRows int

	overflowed, lost prometheus.Counter

	mu      sync.Mutex // never held across I/O
	pending map[key]*store.Denial

	untrimmed int // rows written since the table was last trimmed; Run's own
}

// NewRecorder returns a Recorder, which saves nothing until Run is called.
func NewRecorder(db *store.Store, log *zap.Logger, metrics prometheus.Registerer) *Recorder {
	dropped := promauto.With(metrics).NewCounterVec(prometheus.CounterOpts{
		Name: "gateway_shadow_dropped_total",
		Help: "Would-be denials left out of the shadow report, because too many were waiting or the database failed.",
	}, []string{"cause"})
	return &Recorder{
		store: db, log: log, maxRows: MaxRows, pending: map[key]*store.Denial{},
		overflowed: dropped.WithLabelValues("overflow"), lost: dropped.WithLabelValues("database"),
		untrimmed: MaxRows, // replicas that restart often must still trim
	}
}

// Record notes a verdict on a canonical key if it denies, or allows by enrolment alone. userID is 0 for a
// visitor. It never waits for the database and never fails. Courses that the directory lacks are left out of the report.
func (r *Recorder) Record(userID int64, courseKey string, action access.Action, verdict access.Verdict) {
	if verdict.Allowed && verdict != access.AllowEnrolled || courseKey == "" {
		return
	}
	if verdict == access.DenyUnknown { // it is saved only if the course has become known since
		verdict = access.DenyNotMember
	}
	if verdict.Allowed {
		action = enrolment
	}
	now := time.Now()
	k := key{userID, courseKey, action}
	r.mu.Lock()
	defer r.mu.Unlock()
	d := r.pending[k]
	if d == nil {
		if len(r.pending) >= maxPending {
			r.overflowed.Inc()
			return
		}
		k.course = strings.Clone(courseKey) // it may be a slice of a large body
		d = &store.Denial{UserID: userID, CourseKey: k.course, Attempts: store.Attempts{Action: action}}
		r.pending[k] = d
	}
	d.Reason, d.LastAt = verdict.Reason, now
	d.Count++
}

// Run saves what is recorded twice a second, and once more when ctx ends.
func (r *Recorder) Run(ctx context.Context) {
	// A flush that is under way when ctx ends gets as long as the last one.
	saving, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastFlushTimeout, cancel) })()

	tick := time.NewTicker(flushInterval)
	defer tick.Stop()
	failing := false
	for stopping := false; !stopping; {
		select {
		case <-ctx.Done():
			stopping = true
		case <-tick.C:
		}
		batch := r.take()
		if len(batch) == 0 {
			continue
		}
		err := r.save(saving, batch)
		if err != nil && !failing {
			r.log.Warn("cannot write the shadow report", zap.Error(err))
		}
		failing = err != nil
	}
}

func (r *Recorder) take() []store.Denial {
	r.mu.Lock()
	pending := r.pending
	r.pending = map[key]*store.Denial{}
	r.mu.Unlock()
	batch := make([]store.Denial, 0, len(pending))
	for _, d := range pending {
		batch = append(batch, *d)
	}
	return batch
}

func (r *Recorder) save(ctx context.Context, batch []store.Denial) error {
	ctx, cancel := context.WithTimeout(ctx, flushTimeout)
	defer cancel()
	var denials []store.Denial
	var users []int64
	var courses []string
	for _, d := range batch {
		if d.Action == enrolment {
			users, courses = append(users, d.UserID), append(courses, d.CourseKey)
		} else {
			denials = append(denials, d)
		}
	}
	err := r.store.AddDenials(ctx, denials)
	if err == nil && len(users) > 0 {
		err = r.store.SeeEnrolments(ctx, users, courses)
	}
	if err != nil {
		for _, d := range batch {
			r.lost.Add(float64(d.Count))
		}
		return err
	}
	// Trimming sorts the table, so each replica lets it overshoot by a tenth.
	if r.untrimmed += len(batch); r.untrimmed < r.maxRows/10 {
		return nil
	}
	if err := r.store.TrimDenials(ctx, r.maxRows); err != nil {
		return err
	}
	r.untrimmed = 0
	return nil
}

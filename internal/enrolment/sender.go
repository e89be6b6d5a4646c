package enrolment

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	// few is the largest crowd that counts as newcomers rather than a backlog.
	few = 5
	// One question clears up to lookAhead users for clearedFor, which is short, as they may enrol meanwhile.
	lookAhead, clearedFor = 25, 15 * time.Second
	// An enrolment on which the LMS fails is tried after 2 s, 4 s and so on, for about eight minutes.
	maxTries = 9
	// maxRest is the longest wait before an LMS that was out of order is asked again.
	maxRest = 5 * time.Second
)

// sender works through the queue. It asks the LMS about each user first, since enrolling would bring back one who
// has left the course, and would change the mode of one who has paid. That also makes a crash harmless.
type sender struct {
	*worker
	lms     *lms
	cleared map[seat]time.Time // when the LMS said that it has no such enrolment
	rest    time.Duration      // after the last trouble
}

type seat struct {
	user   int64
	course string
}

// step makes one call, for whoever is first in the queue and still a member.
func (s *sender) step(ctx context.Context) (time.Duration, error) {
	status, err := s.Store.WorkerStatus(ctx)
	if err != nil || status.Pause > 0 {
		return status.Pause, err
	}
	e, err := s.Store.NextEnrolment(ctx)
	if errors.Is(err, store.ErrNotFound) {
		return poll, s.untroubled(ctx, status)
	} else if err != nil {
		return 0, err
	}
	// The LMS counts the directory's calls and ours together, and allows its course list only 40 a minute.
	if !s.lms.room(newcomerShare) || e.Crowd > few && (!s.lms.room(backlogShare) || status.Syncing && s.SyncsByAPI) {
		return poll, nil
	}

	work := s.enrol
	if time.Since(s.cleared[seat{e.UserID, e.Course}]) > clearedFor {
		work = s.check
	}
	callErr, err := work(ctx, e)
	switch {
	case err != nil || ctx.Err() != nil:
		return 0, err
	case throttled(callErr):
		s.metrics.count(outcomeThrottled)
		return poll, nil
	case callErr != nil:
		return s.troubled(ctx, status, callErr)
	}
	return 0, s.untroubled(ctx, status)
}

// check asks the LMS about e and those who come next, and settles the ones whom it has a record of.
func (s *sender) check(ctx context.Context, e store.Enrolment) (callErr, err error) {
	users, err := s.Store.NextInCourse(ctx, e.Course, lookAhead)
	if err != nil {
		return nil, err
	}
	first := store.Named{ID: e.UserID, Username: e.Username}
	if !slices.Contains(users, first) {
		users = append(users, first)
	}
	records, callErr := s.lms.records(ctx, e.Course, users)
	if unlistable(callErr) {
		users = []store.Named{first}
		if records, callErr = s.lms.record(ctx, e.Course, first); unlistable(callErr) {
			return s.failed(ctx, e, callErr)
		}
	}
	if callErr != nil {
		return callErr, nil
	}
	maps.DeleteFunc(s.cleared, func(_ seat, at time.Time) bool { return time.Since(at) > clearedFor })
	for _, u := range users {
		r, found := records[u.ID]
		if !found {
			s.cleared[seat{u.ID, e.Course}] = time.Now()
			continue
		}
		state := store.Enrolled
		if !r.active() {
			state = store.EnrolmentLeft
		}
		if err := s.Store.FinishEnrolment(ctx, u.ID, e.Course, state); err != nil {
			return nil, err
		}
		s.metrics.count(outcomeFound)
	}
	return nil, nil
}

// enrol posts to EnrollmentListView.
func (s *sender) enrol(ctx context.Context, e store.Enrolment) (callErr, err error) {
	delete(s.cleared, seat{e.UserID, e.Course})
	body := map[string]any{"user": e.Username, "course_details": map[string]string{"course_id": e.Course}}
	if e.Mode != "" {
		body["mode"] = e.Mode
	}
	if e.Force {
		body["force_enrollment"] = true
	}
	var made record
	callErr = s.lms.call(ctx, enrolmentAPI+"enrollment", nil, body, &made)
	if callErr == nil && !made.active() {
		callErr = errors.New("the LMS answered 200, but made no active enrolment")
	}
	switch {
	case callErr == nil:
		s.metrics.count(outcomeEnrolled)
		return nil, s.Store.FinishEnrolment(ctx, e.UserID, e.Course, store.Enrolled)
	case throttled(callErr) || ctx.Err() != nil:
		return callErr, nil
	}
	return s.failed(ctx, e, callErr)
}

// failed records a refusal as final, and any other fault as one that may pass.
func (s *sender) failed(ctx context.Context, e store.Enrolment, cause error) (callErr, err error) {
	if openedx.HasStatus(cause, http.StatusBadRequest, http.StatusForbidden, http.StatusNotAcceptable, http.StatusConflict, http.StatusUnprocessableEntity) {
		s.metrics.count(outcomeRefused)
		return nil, s.Store.FailEnrolment(ctx, e, explain(cause), 0)
	}
	clear(s.cleared) // if the LMS is down, the next call says so and costs nobody a try
	wait := 2 * time.Second << e.Tries
	if e.Tries+1 >= maxTries {
		wait = 0
	}
	return cause, s.Store.FailEnrolment(ctx, e, explain(cause), wait)
}

func (s *sender) troubled(ctx context.Context, status store.WorkerStatus, cause error) (time.Duration, error) {
	s.metrics.count(outcomeError)
	trouble := cause.Error()
	if openedx.HasStatus(cause, http.StatusUnauthorized, http.StatusForbidden) {
		trouble += ": the owner of directory.client_id must be active global staff"
	}
	if status.Trouble != trouble {
		s.Log.Warn("automatic enrolment is held up, and will go on when the LMS answers", zap.String("cause", trouble))
	}
	s.rest = min(max(2*s.rest, poll), maxRest)
	return s.rest, s.Store.SetWorkerTrouble(ctx, trouble)
}

func (s *sender) untroubled(ctx context.Context, status store.WorkerStatus) error {
	if s.rest = 0; status.Trouble == "" {
		return nil
	}
	return s.Store.SetWorkerTrouble(ctx, "")
}

package enrolment

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	enrolmentAPI = "/api/enrollment/v1/"
	// maxNames is how many users CourseEnrollmentsApiListForm takes.
	maxNames = 100
	// callTimeout bounds how long one call holds up all others.
	callTimeout = 30 * time.Second
	// window is REST framework's minute, and a little for clocks and queues.
	window = time.Minute + time.Second
	// A throttle that names no time is waited out in steps of defaultPause.
	defaultPause, maxPause = 5 * time.Second, time.Hour
	maxReason              = 500
)

// share is the percentage of the LMS's limit up to which a kind of work may call. The rest is kept for those
// above it, as a backlog that ran into the throttle would keep a newcomer waiting for most of a minute.
type share int

const (
	backlogShare  share = 80
	resultsShare  share = 85
	newcomerShare share = 100
)

// lms makes the worker's calls, one at a time.
type lms struct {
	db    *store.Store
	limit int

	calling sync.Mutex
	staff   *openedx.Staff

	mu     sync.Mutex
	recent []time.Time // of the calls to the enrolment API
}

func newLMS(w *worker) *lms {
	return &lms{db: w.Store, limit: w.CallsPerMinute, staff: openedx.NewStaff(w.Application)}
}

// room reports whether work of that kind may call the enrolment API now.
func (l *lms) room(s share) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.recent = slices.DeleteFunc(l.recent, func(at time.Time) bool { return time.Since(at) > window })
	return len(l.recent)*100 < l.limit*int(s)
}

// call is openedx.Staff.Call, after which it records any throttle.
func (l *lms) call(ctx context.Context, path string, query url.Values, body, answer any) error {
	l.calling.Lock()
	defer l.calling.Unlock()
	limited, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	err := l.staff.Call(limited, path, query, body, answer)
	if t, ok := errors.AsType[*openedx.Throttled](err); ok {
		return errors.Join(err, l.db.PauseWorker(ctx, min(cmp.Or(t.Wait, defaultPause), maxPause)))
	}
	if strings.HasPrefix(path, enrolmentAPI) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.recent = append(l.recent, time.Now())
	}
	return err
}

func throttled(err error) bool {
	_, ok := errors.AsType[*openedx.Throttled](err)
	return ok
}

// record is the LMS's record of an enrolment, which it keeps when the learner leaves.
type record struct {
	User    string    `json:"user"`
	Active  *bool     `json:"is_active"`
	Created time.Time `json:"created"`
}

func (r record) active() bool { return r.Active == nil || *r.Active }

// page is one of REST framework's CursorPagination.
type page[T any] struct {
	Results []T    `json:"results"`
	Next    string `json:"next"`
}

// next returns the query of the following page, or nil. The link's host is not followed.
func (p page[T]) next(current url.Values) (url.Values, error) {
	link, err := url.Parse(p.Next)
	switch {
	case p.Results == nil || err != nil:
		return nil, errors.New("the LMS's answer is not a page of a list")
	case p.Next == "":
		return nil, nil
	case link.Query().Encode() == current.Encode():
		return nil, errors.New("the LMS's list leads to the same page again")
	}
	return link.Query(), nil
}

// records returns the enrolments that up to maxNames users have or had in a course, by user id.
func (l *lms) records(ctx context.Context, course string, users []store.Named) (map[int64]record, error) {
	names, ids := make([]string, len(users)), map[string]int64{}
	for i, u := range users {
		names[i], ids[strings.ToLower(u.Username)] = u.Username, u.ID
	}
	found := map[int64]record{}
	for query := (url.Values{"course_id": {course}, "username": {strings.Join(names, ",")}}); query != nil; {
		var p page[record]
		err := l.call(ctx, enrolmentAPI+"enrollments", query, nil, &p)
		if err == nil {
			query, err = p.next(query)
		}
		if err != nil {
			return nil, err
		}
		for _, r := range p.Results {
			if id, asked := ids[strings.ToLower(r.User)]; asked {
				found[id] = r
			}
		}
	}
	return found, nil
}

// unlistable reports whether records failed in a way that one user can cause. The list refuses a name that the
// LMS would not register today, such as one with a dot, and crashes on an enrolment that it cannot describe.
func unlistable(err error) bool {
	return openedx.HasStatus(err, http.StatusBadRequest, http.StatusInternalServerError)
}

// record is records for one user, of any name.
func (l *lms) record(ctx context.Context, course string, user store.Named) (map[int64]record, error) {
	var r *record
	err := l.call(ctx, enrolmentAPI+"enrollment/"+user.Username+","+course, nil, nil, &r)
	switch {
	case errors.Is(err, openedx.ErrEmpty) || err == nil && r == nil: // how the LMS says that there is none
		return nil, nil
	case err != nil:
		return nil, err
	}
	return map[int64]record{user.ID: *r}, nil
}

// explain tells an admin why a call failed, in the LMS's words if it gave any. Other causes name the
// operator's hosts, and are for the log.
func explain(err error) string {
	refusal, ok := errors.AsType[*openedx.StatusError](err)
	if !ok {
		return "The LMS gave no answer that could be used. The gateway’s log has the cause."
	}
	var said struct {
		Message, Detail string
		Developer       string `json:"developer_message"`
	}
	_ = json.Unmarshal(refusal.Body, &said) // a page says nothing
	text := cmp.Or(said.Message, said.Detail, said.Developer, fmt.Sprintf("The LMS answered %d.", refusal.Status))
	return fmt.Sprintf("%.*s", maxReason, strings.ReplaceAll(text, "\x00", ""))
}

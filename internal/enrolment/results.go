package enrolment

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const (
	// groupsAtOnce take turns call by call, so that a large group keeps no small one waiting.
	groupsAtOnce = 8
	// faultTries is how often in a row a call may fail before the course is marked as unreadable.
	faultTries = 3
	// singlesPerPage is about how many single grades cost the LMS as much as a page of them.
	singlesPerPage = 10
)

// reader reads the results that admins have asked for. A read that is interrupted begins again.
type reader struct {
	*worker
	lms      *lms
	readings map[store.ResultRead]*reading
}

// reading is one read under way. It asks for the members' enrolments, pages through the course's grades while that
// is cheaper than asking for each, and then asks for the rest. Nothing is kept of anyone outside the group.
type reading struct {
	store.ResultRead
	began   time.Time
	members []store.Named
	results map[int64]store.CourseResult

	asked    int                    // members whose enrolment is known
	batch    int                    // how many to ask about at once
	ungraded map[string]store.Named // enrolled members, by username in lower case
	page     url.Values             // the next of the grades; nil after the last that is worth reading
	pages    int                    // that held fewer members than they were worth
	faults   int
	turnAt   time.Time // it makes no call before
}

// step makes one call, for the reading that has waited longest.
func (r *reader) step(ctx context.Context) (time.Duration, error) {
	reads, err := r.Store.ResultReads(ctx, groupsAtOnce)
	if err != nil {
		return 0, err
	}
	maps.DeleteFunc(r.readings, func(read store.ResultRead, _ *reading) bool { return !slices.Contains(reads, read) })
	if len(reads) == 0 {
		return poll, nil
	}
	status, err := r.Store.WorkerStatus(ctx)
	if err != nil || status.Pause > 0 {
		return status.Pause, err
	}
	var next *reading
	for _, read := range reads {
		g, err := r.begin(ctx, read)
		if err != nil {
			return 0, err
		}
		mayCall := g.asked == len(g.members) || r.lms.room(resultsShare)
		if mayCall && time.Now().After(g.turnAt) && (next == nil || g.turnAt.Before(next.turnAt)) {
			next = g
		}
	}
	if next == nil {
		return poll, nil
	}
	return 0, r.advance(ctx, next)
}

func (r *reader) begin(ctx context.Context, read store.ResultRead) (*reading, error) {
	if r.readings[read] == nil {
		members, now, err := r.Store.UnreadMembers(ctx, read)
		if err != nil {
			return nil, err
		}
		r.readings[read] = &reading{
			ResultRead: read, began: now, members: members, results: map[int64]store.CourseResult{},
			batch: maxNames, ungraded: map[string]store.Named{}, page: url.Values{"page_size": {"50"}},
		}
	}
	return r.readings[read], nil
}

func (r *reader) advance(ctx context.Context, g *reading) error {
	var err error
	switch {
	case g.asked < len(g.members):
		err = g.readEnrolments(ctx, r.lms)
	case g.page != nil:
		err = g.readGrades(ctx, r.lms)
	default:
		err = g.readOneGrade(ctx, r.lms)
	}
	switch g.turnAt = time.Now(); {
	case ctx.Err() != nil || throttled(err):
		return nil
	case err != nil:
		if g.faults++; g.faults < faultTries && !openedx.HasStatus(err, http.StatusForbidden, http.StatusNotFound) {
			g.turnAt = g.turnAt.Add(poll << g.faults)
			return nil
		}
		r.Log.Warn("could not read a course's results", zap.String("course", g.Course), zap.Error(err))
		delete(r.readings, g.ResultRead)
		return r.Store.FailResultRead(ctx, g.ResultRead, explain(err))
	case g.page == nil && len(g.ungraded) == 0:
		return r.Store.FinishResultRead(ctx, g.ResultRead, g.began, g.members, g.results)
	}
	g.faults = 0
	// Each member has two facts to be read.
	return r.Store.NoteResultRead(ctx, g.ResultRead, 100*(2*g.asked-len(g.ungraded))/max(2*len(g.members), 1))
}

func (g *reading) readEnrolments(ctx context.Context, l *lms) error {
	users := g.members[g.asked:min(g.asked+g.batch, len(g.members))]
	records, err := l.records(ctx, g.Course, users)
	if unlistable(err) {
		if len(users) > 1 { // close in on the user who is the cause
			g.batch = len(users) / 2
			return nil
		}
		records, err = l.record(ctx, g.Course, users[0])
	}
	if err != nil {
		return err
	}
	for _, u := range users {
		g.results[u.ID] = store.CourseResult{Passed: new(false)}
		if record, found := records[u.ID]; found && record.active() {
			g.results[u.ID], g.ungraded[strings.ToLower(u.Username)] = store.CourseResult{EnrolledAt: &record.Created}, u
		}
	}
	g.asked, g.batch = g.asked+len(users), min(2*g.batch, maxNames)
	return nil
}

// grade is a row of CourseGradesView.
type grade struct {
	Username string   `json:"username"`
	Percent  *float64 `json:"percent"`
	Passed   *bool    `json:"passed"`
}

func (g *reading) gradesPath() string { return "/api/grades/v1/courses/" + g.Course + "/" }

// readGrades reads a page. The first is read even if no member is enrolled, as only it tells of a course that has gone.
func (g *reading) readGrades(ctx context.Context, l *lms) error {
	var p page[grade]
	if err := l.call(ctx, g.gradesPath(), g.page, nil, &p); err != nil {
		return err
	}
	next, err := p.next(g.page)
	if err != nil {
		return err
	}
	before := len(g.ungraded)
	g.take(p.Results)
	if g.page = next; before-len(g.ungraded) < singlesPerPage {
		g.pages++
	}
	if g.pages*singlesPerPage >= len(g.ungraded) {
		g.page = nil
	}
	return nil
}

// readOneGrade also serves those whom the list leaves out in silence. If the LMS cannot grade them, they have no grade.
func (g *reading) readOneGrade(ctx context.Context, l *lms) error {
	for name, user := range g.ungraded {
		var grades []grade
		err := l.call(ctx, g.gradesPath(), url.Values{"username": {user.Username}}, nil, &grades)
		_, notAList := errors.AsType[*json.UnmarshalTypeError](err)
		if err != nil && !notAList && !openedx.HasStatus(err, http.StatusNotFound, http.StatusInternalServerError) {
			return err
		}
		g.take(grades)
		delete(g.ungraded, name)
		break
	}
	return nil
}

func (g *reading) take(grades []grade) {
	for _, grade := range grades {
		name := strings.ToLower(grade.Username)
		if user, wanted := g.ungraded[name]; wanted && grade.Percent != nil && grade.Passed != nil {
			g.results[user.ID] = store.CourseResult{EnrolledAt: g.results[user.ID].EnrolledAt, Percent: grade.Percent, Passed: grade.Passed}
			delete(g.ungraded, name)
		}
	}
}

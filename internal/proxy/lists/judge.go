package lists

import (
	"context"
	"fmt"
	"path"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/proxy/route"
)

// judge applies the rule to many courses for one viewer, and sums up the verdicts.
type judge struct {
	Viewer
	action access.Action
	caller *settled
	counts map[outcome]int
}

type outcome struct {
	verdict access.Verdict
	mode    access.Mode
}

// settled is a Caller who was looked up once, so that one state judges a whole list.
type settled struct {
	access.Caller
	learner  *access.Learner
	staff    bool
	staffErr error // matters only to a course that nothing else allows
}

func (s *settled) Learner(context.Context) (*access.Learner, error) { return s.learner, nil }
func (s *settled) Staff(context.Context) (bool, error)              { return s.staff, s.staffErr }

func newJudge(ctx context.Context, kind route.List, viewer Viewer) (*judge, error) {
	learner, err := viewer.Caller.Learner(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoVerdict, err)
	}
	caller := &settled{Caller: viewer.Caller, learner: learner}
	if learner != nil && !viewer.Catalog.OpensAll(learner) {
		if caller.staff = learner.Listed && learner.IsStaff(); !caller.staff {
			caller.staff, caller.staffErr = viewer.Caller.Staff(ctx)
		}
	}
	j := &judge{Viewer: viewer, action: access.SeeInCatalog, caller: caller, counts: map[outcome]int{}}
	if kind == route.ContentSearch || kind == route.Certificates {
		j.action = access.SeeExists
	}
	return j, nil
}

// seesAll reports whether nothing is hidden from the viewer, which counts as one verdict.
func (j *judge) seesAll() bool {
	switch {
	case j.caller.staff:
		j.counts[outcome{access.AllowStaff, j.Catalog.Strictest()}]++
	case j.Catalog.OpensAll(j.caller.learner):
		j.counts[outcome{access.AllowOrgAdmin, j.Catalog.Strictest()}]++
	default:
		return false
	}
	return true
}

// owns reports whether an address ends in the viewer's own username.
func (j *judge) owns(address string) bool {
	return j.caller.learner != nil && j.caller.learner.Username == path.Base(address)
}

func (j *judge) decide(ctx context.Context, course access.Course) (verdict access.Verdict, shown bool, err error) {
	verdict, err = access.Decide(ctx, j.action, course, j.caller)
	if course.Mode != access.Enforce {
		return verdict, course.Key != "", nil
	}
	if err != nil {
		return verdict, false, fmt.Errorf("%w: %w", ErrNoVerdict, err)
	}
	return verdict, verdict.Allowed && course.Key != "", nil
}

// shows reports whether the viewer may see the course of a canonical key, and counts the verdict.
func (j *judge) shows(ctx context.Context, key string) (bool, error) {
	course := j.Catalog.Course(key)
	verdict, shown, err := j.decide(ctx, course)
	if verdict != (access.Verdict{}) {
		j.counts[outcome{verdict, course.Mode}]++
	}
	return shown, err
}

// filter returns the items that the viewer may see.
func (j *judge) filter(ctx context.Context, items []*item) ([]*item, error) {
	var visible []*item
	for _, it := range items {
		shown, err := j.shows(ctx, it.key)
		if err != nil {
			return nil, err
		}
		if shown {
			visible = append(visible, it)
		}
	}
	return visible, nil
}

// enrolledInAll reports whether the viewer is known to be enrolled in the course of every item, on a site where
// every enrolment opens its course.
func (j *judge) enrolledInAll(ctx context.Context, items []*item) bool {
	for _, it := range items {
		if j.caller.learner == nil || it.key == "" || j.Catalog.EndsAccess() {
			return false
		}
		if verdict, err := j.caller.Attends(ctx, it.key); err != nil || verdict != access.AllowEnrolled {
			return false
		}
	}
	j.counts[outcome{access.AllowEnrolled, j.Catalog.Strictest()}] += len(items)
	return true
}

// allowed returns the keys of the known courses that the viewer may see, and how many courses are known.
func (j *judge) allowed(ctx context.Context) (keys []string, known int, err error) {
	for course := range j.Catalog.All() {
		known++
		_, shown, err := j.decide(ctx, course)
		if err != nil {
			return nil, 0, err
		}
		if shown {
			keys = append(keys, course.Key)
		}
	}
	return keys, known, nil
}

// opensUnknown reports whether the viewer may see courses that allowed cannot name.
func (j *judge) opensUnknown() bool { return j.Catalog.OpensUnknown(j.caller.learner) }

func (j *judge) report() {
	if j.Decided == nil {
		return
	}
	for o, count := range j.counts {
		j.Decided(j.action, access.Course{Mode: o.mode}, o.verdict, count)
	}
}

package manage

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

const (
	// Results are read again when they are asked for after freshFor, and a minute more for each thousand of them,
	// so that a large group's first results are not stale before its last are read.
	freshFor, freshForEach = 15 * time.Minute, time.Minute / 1000
	// retryFailedAfter keeps a page that is left open from hammering an LMS that is out of order.
	retryFailedAfter = time.Minute
)

// Progress is a group's results, as far as they have been read from the LMS.
type Progress struct {
	Group   store.Group
	Courses []store.CourseProgress

	tenant store.Tenant
}

// Progress returns what is known of a group's results, and has those read that are missing or stale.
// With anew, all are read again.
func (a *Admin) Progress(ctx context.Context, groupID int64, anew bool) (p Progress, err error) {
	p.tenant = a.Tenant
	if p.Group, err = a.Group(ctx, groupID); err != nil {
		return p, err
	}
	if !a.CanEnrol() {
		return p, Invalid{NonField: {Msg(MsgNoClient)}}
	}
	if p.Courses, err = a.GroupProgress(ctx, groupID); err != nil || len(p.Courses) == 0 {
		return p, err
	}
	maxAge := freshFor + freshForEach*time.Duration(p.Courses[0].Members()*int64(len(p.Courses)))
	if anew {
		maxAge = 0
	}
	var keys []string
	for i, c := range p.Courses {
		due := c.Unread > 0 || c.Age > maxAge
		if c.Failure != "" {
			due = c.FailedAgo > retryFailedAfter
		}
		if !c.Reading && (due || anew) {
			keys = append(keys, c.Course.Key)
			p.Courses[i].Reading, p.Courses[i].Done = true, 0
		}
	}
	if len(keys) > 0 {
		err = a.AskForResults(ctx, groupID, keys, maxAge)
	}
	return p, err
}

// Progress is the Admin's, for one of the manager's groups.
func (m *Manager) Progress(ctx context.Context, groupID int64, anew bool) (Progress, error) {
	if err := m.owns(groupID); err != nil {
		return Progress{}, err
	}
	return m.admin.Progress(ctx, groupID, anew)
}

// Reading reports whether any course is being read, or waits to be.
func (p Progress) Reading() bool {
	return slices.ContainsFunc(p.Courses, func(c store.CourseProgress) bool { return c.Reading })
}

// Done returns how many percent of the courses' results are read.
func (p Progress) Done() (done int) {
	for _, c := range p.Courses {
		if !c.Reading {
			c.Done = 100
		}
		done += c.Done
	}
	return done / max(len(p.Courses), 1)
}

// ReadAt returns the time of the oldest result, or nil if there is none.
func (p Progress) ReadAt() (oldest *time.Time) {
	for _, c := range p.Courses {
		if c.ReadAt != nil && (oldest == nil || c.ReadAt.Before(*oldest)) {
			oldest = c.ReadAt
		}
	}
	return oldest
}

// ProgressFilter narrows a group's results. Zero fields do not.
type ProgressFilter struct {
	Course   string
	Standing store.Standing
}

func (p Progress) matching(f ProgressFilter) ([]store.CourseProgress, error) {
	if !slices.Contains([]store.Standing{"", store.NotStarted, store.Started, store.Passed, store.Unknown}, f.Standing) {
		return nil, Invalid{"status": {Msg(MsgBadChoice, f.Standing)}}
	}
	return slices.DeleteFunc(slices.Clone(p.Courses), func(c store.CourseProgress) bool { return f.Course != "" && f.Course != c.Course.Key }), nil
}

// Rows lists each present member in each course, by course and then by username.
func (p Progress) Rows(ctx context.Context, f ProgressFilter, page store.Page) (list store.List[store.MemberProgress], err error) {
	courses, err := p.matching(f)
	for _, c := range courses {
		part := store.Page{Limit: page.Limit - int64(len(list.Items)), Offset: max(page.Offset-list.Count, 0)}
		list.Count += c.Count(f.Standing)
		if part.Limit > 0 && part.Offset < c.Count(f.Standing) {
			rows, err := p.tenant.CourseResults(ctx, p.Group.ID, c.Course, f.Standing, part)
			if err != nil {
				return list, err
			}
			list.Items = append(list.Items, rows...)
		}
	}
	return list, err
}

// Export writes the rows as CSV. A cell is empty where nothing is known, and the note says why.
func (p Progress) Export(ctx context.Context, w io.Writer, f ProgressFilter) error {
	courses, err := p.matching(f)
	if err != nil {
		return err
	}
	out := sheet.NewWriter(w)
	if err := out.Write("name", "username", "email", "course", "course_name", "status", "enrolled_at", "percent", "passed", "read_at", "note"); err != nil {
		return err
	}
	moment := func(t time.Time) string { return t.UTC().Format(time.RFC3339) }
	percent := func(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }
	for _, c := range courses {
		rows, err := p.tenant.CourseResults(ctx, p.Group.ID, c.Course, f.Standing, store.Page{})
		for i := 0; i < len(rows) && err == nil; i++ {
			m := rows[i]
			err = out.Write(m.User.Name, m.User.Username, m.User.Email, c.Course.Key, c.Course.Name, string(m.Standing),
				cell(m.EnrolledAt, moment), cell(m.Percent, percent), cell(m.Passed, strconv.FormatBool), cell(m.ReadAt, moment), progressNote(c, m))
		}
		if err != nil {
			return err
		}
	}
	return out.Flush()
}

func cell[T any](value *T, show func(T) string) string {
	if value == nil {
		return ""
	}
	return show(*value)
}

func progressNote(c store.CourseProgress, m store.MemberProgress) string {
	switch {
	case c.Failure != "":
		return "The course could not be read: " + c.Failure
	case m.ReadAt == nil:
		return "Not read yet"
	case m.EnrolledAt == nil:
		return "Not enrolled"
	case m.Passed == nil:
		return "The LMS could not give the grade"
	}
	return ""
}

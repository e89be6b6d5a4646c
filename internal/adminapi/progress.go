package adminapi

import (
	"context"
	"io"
	"net/http"
	"slices"
	"time"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// A request waits up to firstReadWait for a course that has never been read, so that a small group's first answer is whole.
const firstReadWait, firstReadPoll = 5 * time.Second, 250 * time.Millisecond

type progressJSON struct {
	pageJSON[memberProgressJSON]
	Reading bool                 `json:"reading"`
	ReadAt  *time.Time           `json:"read_at"`
	Courses []courseProgressJSON `json:"courses"`
}

type memberProgressJSON struct {
	User       userRefJSON    `json:"user"`
	Course     courseRefJSON  `json:"course"`
	EnrolledAt *time.Time     `json:"enrolled_at"`
	Percent    *float64       `json:"percent"`
	Passed     *bool          `json:"passed"`
	Status     store.Standing `json:"status"`
}

type courseProgressJSON struct {
	Course     courseRefJSON `json:"course"`
	NotStarted int64         `json:"not_started"`
	Started    int64         `json:"started"`
	Passed     int64         `json:"passed"`
	Unknown    int64         `json:"unknown"`
	Reading    bool          `json:"reading"`
	ReadAt     *time.Time    `json:"read_at"`
	Error      string        `json:"error,omitempty"`
}

const progressPath = "course-access-groups/" + idPath + "progress/"

var progressRoutes = []route{
	{path: progressPath, name: "Group Progress", methods: methods{http.MethodGet: showProgress}},
	{path: progressPath + "export/", name: "Group Progress Export", anyType: true, methods: methods{http.MethodGet: exportProgress}},
}

func showProgress(c *call) error {
	filter, page := c.progressFilter(), c.query.Page()
	p, err := c.progress()
	if err != nil {
		return err
	}
	rows, err := p.Rows(c.r.Context(), filter, page)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, progressJSON{
		Reading: p.Reading(), ReadAt: inUTC(p.ReadAt()),
		pageJSON: showPage(c, rows, func(m store.MemberProgress) memberProgressJSON {
			return memberProgressJSON{showUserRef(m.User), courseRefJSON(m.Course), inUTC(m.EnrolledAt), m.Percent, m.Passed, m.Standing}
		}),
		Courses: showAll(p.Courses, func(k store.CourseProgress) courseProgressJSON {
			return courseProgressJSON{courseRefJSON(k.Course), k.NotStarted, k.Started, k.Passed, k.Unknown, k.Reading, inUTC(k.ReadAt), k.Failure}
		}),
	})
}

func exportProgress(c *call) error {
	filter := c.progressFilter()
	p, err := c.progress()
	if err != nil {
		return err
	}
	return c.sendCSV("progress.csv", func(w io.Writer) error { return p.Export(c.r.Context(), w, filter) })
}

func (c *call) progressFilter() manage.ProgressFilter {
	return manage.ProgressFilter{Course: courseParameter(c.query), Standing: store.Standing(c.query.Text("status"))}
}

func (c *call) progress() (manage.Progress, error) {
	anew := c.query.Bool("refresh")
	if err := c.query.Err(); err != nil {
		return manage.Progress{}, err
	}
	waiting, cancel := context.WithTimeout(c.r.Context(), firstReadWait)
	defer cancel()
	p, err := c.keeper.Progress(c.r.Context(), c.id(), anew != nil && *anew)
	for err == nil && slices.ContainsFunc(p.Courses, func(k store.CourseProgress) bool { return k.Reading && k.ReadAt == nil }) {
		select {
		case <-waiting.Done():
			return p, nil
		case <-time.After(firstReadPoll):
			p, err = c.keeper.Progress(c.r.Context(), c.id(), false)
		}
	}
	return p, err
}

package console

import (
	"errors"
	"io"
	"math"
	"net/url"
	"slices"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func progressFilter(r *request) manage.ProgressFilter {
	return manage.ProgressFilter{Course: r.Query.Get("course"), Standing: store.Standing(r.Query.Get("show"))}
}

// showProgress has a bar for each of a group's courses, or the names behind the one that the query names.
func showProgress(r *request) error {
	p, err := r.keeper.Progress(r.ctx, r.id(), false)
	if remedy, noClient := errors.AsType[manage.Invalid](err); noClient {
		return r.show("progress", data{"Progress": p, "Remedy": remedy[manage.NonField][0]})
	} else if err != nil {
		return err
	}
	filter := progressFilter(r)
	if filter.Course == "" {
		return r.show("progress", data{"Progress": p, "Courses": pageOf(r, "page", pageSize, p.Courses)})
	}
	i := slices.IndexFunc(p.Courses, func(c store.CourseProgress) bool { return c.Course.Key == filter.Course })
	rows, err := readPage(r, "page", pageSize, func(page store.Page) (store.List[store.MemberProgress], error) { return p.Rows(r.ctx, filter, page) })
	if _, badTab := errors.AsType[manage.Invalid](err); badTab || i < 0 {
		return manage.ErrNotFound
	} else if err != nil {
		return err
	}
	tabs := []option{{"", r.T("All")}}
	for _, s := range standings(p.Courses[i]) {
		tabs = append(tabs, option{string(s), r.Standing(s)})
	}
	return r.show("progress", data{"Progress": p, "Course": p.Courses[i], "Rows": rows, "Tabs": r.tabs("show", tabs...)})
}

func refreshProgress(r *request) error {
	if _, err := r.keeper.Progress(r.ctx, r.id(), true); err != nil {
		return r.retry(err, showProgress)
	}
	return r.redirect(r.Here())
}

func exportProgress(r *request) error {
	p, err := r.keeper.Progress(r.ctx, r.id(), false)
	if err == nil {
		err = r.sendCSV("progress.csv", func(w io.Writer) error { return p.Export(r.ctx, w, progressFilter(r)) })
	}
	return r.retry(err, showProgress)
}

// standings are those that a course's bar has, in its order.
func standings(c store.CourseProgress) []store.Standing {
	all := []store.Standing{store.Passed, store.Started, store.NotStarted}
	if c.Unknown > 0 {
		all = append(all, store.Unknown)
	}
	return all
}

// Standing names a standing.
func (r *request) Standing(s store.Standing) string {
	return map[store.Standing]string{
		store.Passed: r.T("Passed"), store.Started: r.T("Started"), store.NotStarted: r.T("Not started"), store.Unknown: r.T("Unknown"),
	}[s]
}

// ProgressBar shows a course's results. Each part leads to its names.
func (r *request) ProgressBar(c store.CourseProgress) []segment {
	tones := map[store.Standing]string{store.Passed: "done", store.Started: "begun", store.NotStarted: "ahead", store.Unknown: "unknown"}
	var segments []segment
	for _, s := range standings(c) {
		names := url.Values{"course": {c.Course.Key}, "show": {string(s)}}
		segments = append(segments, segment{Tone: tones[s], Label: r.Standing(s), Count: c.Count(s), URL: r.in.URL.Path + "?" + names.Encode()})
	}
	return bar(segments...)
}

// Grade writes a grade from 0 to 1 as the LMS shows it.
func (r *request) Grade(share *float64) string { return r.Number(int(math.Round(100**share))) + "%" }

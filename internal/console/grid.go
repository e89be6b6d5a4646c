package console

import (
	"net/http"
	"slices"
	"strings"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// gridColumns is how many groups fit across a laptop's screen.
const gridColumns = 7

// cell says whether a course is open to a group, or to manage.Everyone.
type cell struct {
	Value, Label string
	Open, Public bool
}

type gridRow struct {
	store.Course
	Cells []cell
	// Elsewhere counts its groups that are not among the columns.
	Elsewhere int
}

// ShortKey tells the runs of a course apart in a narrow column.
func (row gridRow) ShortKey() string { return strings.TrimPrefix(row.Key, "course-v1:") }

func showGrid(r *request) error {
	terms, err := r.terms()
	if err != nil {
		return err
	}
	filter := store.CourseFilter{Search: terms}
	switch r.Query.Get("show") {
	case "public":
		filter.Public = new(true)
	case "hidden":
		filter.Public, filter.NoGroup = new(false), new(true)
	}
	courses, err := readPage(r, "page", pageSize, func(p store.Page) (store.List[store.Course], error) {
		return r.Admin.Courses(r.ctx, filter, p)
	})
	if err != nil {
		return err
	}
	groups, err := r.groups()
	if err != nil {
		return err
	}
	options := asOptions(groups)
	if only := r.Query.Get("group"); only != "" {
		groups = slices.DeleteFunc(groups, func(g store.Group) bool { return itoa(g.ID) != only })
	}
	columns := pageOf(r, "columns", gridColumns, groups)
	rows := make([]gridRow, len(courses.Items))
	for i, course := range courses.Items {
		rows[i] = r.gridRow(course, columns.Items)
	}
	return r.show("courses", data{
		"Courses": courses, "Columns": columns, "Rows": rows, "Groups": options,
		"Audiences": append([]option{{itoa(manage.Everyone), r.T("Everyone")}}, options...),
		"Tabs":      r.tabs("show", option{"", r.T("All")}, option{"public", r.T("Public")}, option{"hidden", r.T("In no group")}),
	})
}

func (r *request) gridRow(course store.Course, columns []store.Group) gridRow {
	name := courseName(course.CourseRef)
	row := gridRow{Course: course, Elsewhere: len(course.Links), Cells: []cell{
		{Value: cellValue(manage.Everyone, course.Key), Label: r.T("%s is public", name), Open: course.PublicID != 0, Public: true},
	}}
	for _, g := range columns {
		open := slices.ContainsFunc(course.Links, func(l store.CourseLink) bool { return l.Group.ID == g.ID })
		if open {
			row.Elsewhere--
		}
		row.Cells = append(row.Cells, cell{Value: cellValue(g.ID, course.Key), Label: r.T("%s is open to %s", name, g.Name), Open: open})
	}
	return row
}

func cellValue(groupID int64, key string) string { return itoa(groupID) + " " + key }

// changeGrid takes the state that is wanted rather than a toggle, so that a stale page or a double click
// cannot open a course by accident.
func changeGrid(r *request) error {
	group, key, change := r.form.Get("audience"), r.form.Get("course"), r.Admin.OpenCourse
	if r.form.Has("grant") {
		group, key, _ = strings.Cut(r.form.Get("grant"), " ")
	} else if r.form.Has("revoke") {
		group, key, _ = strings.Cut(r.form.Get("revoke"), " ")
		change = r.Admin.CloseCourse
	}
	groupID := parseID(group)
	if itoa(groupID) != group { // what does not parse must not come to mean everyone
		r.reject("audience", r.T("Choose who sees it."))
		return showGrid(r)
	}
	if err := change(r.ctx, strings.TrimSpace(key), groupID); err != nil {
		if r.form.Has("course") {
			return r.retry(err, showGrid, "course")
		}
		return r.retry(err, showGrid)
	}
	if r.in.Header.Get("Prefer") == "return=minimal" {
		r.out.WriteHeader(http.StatusNoContent)
		return nil
	}
	return r.doneHere(r.T("Saved. It applies at once."))
}

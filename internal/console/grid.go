package console

import (
	"cmp"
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
	Rule         int64 // a course rule that opens it, which a click cannot close
}

type gridRow struct {
	store.Course
	Cells []cell
	// Elsewhere counts its groups that are not among the columns.
	Elsewhere int
}

// ShortKey tells the runs of a course apart in a narrow column.
func (row gridRow) ShortKey() string { return strings.TrimPrefix(row.Key, "course-v1:") }

func (r *request) gridFilter() (f store.CourseFilter, err error) {
	switch r.Query.Get("show") {
	case "public":
		f.Public = new(true)
	case "hidden":
		f.Public, f.NoGroup = new(false), new(true)
	}
	f.Search, err = r.terms()
	return f, err
}

// gridPage finds its page by a neighbouring key, as each click can take a course out of the filter.
func (r *request) gridPage(filter store.CourseFilter) (p paged[store.Course], err error) {
	var offset int64
	earlier := filter
	if earlier.KeyBelow = r.Query.Get("before"); r.Query.Has("after") {
		earlier.KeyBelow = r.Query.Get("after") + " " // which no key holds, and is below all that they do
	}
	if earlier.KeyBelow != "" {
		passed, err := r.Admin.Courses(r.ctx, earlier, onlyCount)
		if err != nil {
			return p, err
		}
		if offset = passed.Count; !r.Query.Has("after") {
			offset = max(offset-pageSize, 0)
		}
	}
	p.List, err = r.Admin.Courses(r.ctx, filter, store.Page{Limit: pageSize, Offset: offset})
	if err == nil && len(p.Items) == 0 && p.Count > 0 { // the list has become shorter
		offset = max(p.Count-pageSize, 0)
		p.List, err = r.Admin.Courses(r.ctx, filter, store.Page{Limit: pageSize, Offset: offset})
	}
	p.First, p.Last = offset+1, offset+int64(len(p.Items))
	if len(p.Items) > 0 && offset > 0 {
		p.Previous = r.Here("after", "", "before", p.Items[0].Key)
	}
	if len(p.Items) > 0 && p.Last < p.Count {
		p.Next = r.Here("before", "", "after", p.Items[len(p.Items)-1].Key)
	}
	return p, err
}

func showGrid(r *request) error {
	filter, err := r.gridFilter()
	if err != nil {
		return err
	}
	courses, err := r.gridPage(filter)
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
		if !r.posted() {
			r.form.Set("group", only)
		}
	}
	columns := pageOf(r, "columns", gridColumns, groups)
	rows := make([]gridRow, len(courses.Items))
	for i, course := range courses.Items {
		name := courseName(course.CourseRef)
		if slices.ContainsFunc(courses.Items, func(c store.Course) bool { return c.Name == course.Name && c.Key != course.Key }) {
			name = runName(course.CourseRef)
		}
		rows[i] = r.gridRow(course, name, columns.Items)
	}
	return r.show("courses", data{
		"Courses": courses, "Columns": columns, "Rows": rows, "Groups": options,
		"Audiences": append([]option{{itoa(manage.Everyone), r.T("Everyone")}}, options...),
		"Tabs":      r.tabs("show", option{"", r.T("All")}, option{"public", r.T("Public")}, option{"hidden", r.T("In no group")}),
	})
}

func (r *request) gridRow(course store.Course, name string, columns []store.Group) gridRow {
	row := gridRow{Course: course, Elsewhere: len(course.Groups()), Cells: []cell{
		{Value: cellValue(manage.Everyone, course.Key), Label: r.T("%s is public", name), Open: course.PublicID != 0, Public: true},
	}}
	for _, g := range columns {
		c := cell{Value: cellValue(g.ID, course.Key), Label: r.T("%s is open to %s", name, g.Name), Open: course.Linked(g.ID)}
		if rules := course.RulesOf(g.ID); len(rules) > 0 {
			c.Open, c.Rule, c.Label = true, rules[0].ID, r.T("%s is open to %s by the course rule %s", name, g.Name, rules[0].Pattern)
		}
		if c.Open {
			row.Elsewhere--
		}
		row.Cells = append(row.Cells, c)
	}
	return row
}

func cellValue(groupID int64, key string) string { return itoa(groupID) + " " + key }

// changeGrid takes the state that is wanted rather than a toggle, so that a stale page or a double click
// cannot open a course by accident.
func changeGrid(r *request) error {
	field, key := "audience", r.form.Get("course")
	if r.allTicked() {
		field = "group"
	}
	group := r.form.Get(field)
	if cell := cmp.Or(r.form.Get("open"), r.form.Get("close")); cell != "" {
		group, key, _ = strings.Cut(cell, " ")
	}
	groupID := parseID(group)
	if itoa(groupID) != group { // what does not parse must not come to mean everyone
		r.reject(field, r.T("Choose who sees it."))
		return showGrid(r)
	}
	filter, err := r.gridFilter()
	message := r.T("Saved. It applies at once.")
	switch {
	case err != nil:
	case r.allTicked():
		message, err = r.changeCourses(store.CourseSelection{CourseFilter: filter, All: true}, groupID, r.form.Get("action"))
	case r.form.Has("close") && !r.form.Has("open"):
		err = r.closeCourse(key, groupID)
	default:
		err = r.Admin.OpenCourse(r.ctx, strings.TrimSpace(key), groupID)
	}
	if err != nil && r.form.Has("course") {
		return r.retry(err, showGrid, "course")
	}
	if err != nil {
		return r.retry(err, showGrid)
	}
	if r.in.Header.Get("Prefer") == "return=minimal" {
		r.out.WriteHeader(http.StatusNoContent)
		return nil
	}
	return r.doneHere(message)
}

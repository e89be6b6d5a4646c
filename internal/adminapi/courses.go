package adminapi

import (
	"net/http"

	"github.com/gorilla/mux"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type courseRefJSON struct {
	Key  string `json:"id"`
	Name string `json:"name"`
}

type courseJSON struct {
	courseRefJSON
	PublicStatus publicStatusJSON    `json:"public_status"`
	Links        []courseLinkJSON    `json:"group_links"`
	Rules        []courseRuleRefJSON `json:"course_rules,omitempty"`
}

type publicStatusJSON struct {
	ID     int64 `json:"id,omitempty"`
	Public bool  `json:"is_public"`
}

type courseLinkJSON struct {
	ID    int64        `json:"id"`
	Group groupRefJSON `json:"group"`
}

var courseRoutes = []route{
	{path: "courses/", name: "Course List", methods: methods{http.MethodGet: listing((*manage.Admin).Courses, courseFilter, showCourse)}},
	// An old key holds two slashes.
	{path: "courses/{key:[^/]+(?:/[^/]+/[^/]*)?}/", name: "Course Instance", methods: methods{http.MethodGet: getCourse}},
}

func getCourse(c *call) error {
	key, filter := mux.Vars(c.r)["key"], courseFilter(c.query)
	return replyRow(c, http.StatusOK, func() (store.Course, error) { return c.admin.Course(c.r.Context(), key, filter) }, showCourse)
}

func courseFilter(q drf.Query) store.CourseFilter {
	return store.CourseFilter{
		Group: q.Number("group"), NoGroup: q.Bool("no_group"), Public: q.Bool("is_public"), Search: q.Search(), Rule: q.ID("course_rule"),
	}
}

func showCourse(c store.Course) courseJSON {
	links := showAll(c.Links, func(l store.CourseLink) courseLinkJSON { return courseLinkJSON{l.ID, groupRefJSON(l.Group)} })
	return courseJSON{courseRefJSON(c.CourseRef), publicStatusJSON{c.PublicID, c.PublicID != 0}, links, showCourseRuleRefs(c.Rules)}
}

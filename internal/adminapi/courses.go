package adminapi

import (
	"net/http"

	"github.com/gorilla/mux"

	"course-access-gateway/internal/store"
)

type courseJSON struct {
	courseRefJSON
	PublicStatus publicStatusJSON `json:"public_status"`
	Links        []courseLinkJSON `json:"group_links"`
}

type publicStatusJSON struct {
	ID     int64 `json:"id,omitempty"`
	Public bool  `json:"is_public"`
}

type courseLinkJSON struct {
	ID    int64        `json:"id"`
	Group groupRefJSON `json:"group"`
}

func courseRoutes() []route {
	return []route{
		{path: "courses/", name: "Course List", methods: methods{http.MethodGet: listCourses}},
		// An old key holds two slashes.
		{path: "courses/{key:[^/]+(?:/[^/]+/[^/]*)?}/", name: "Course Instance", methods: methods{http.MethodGet: getCourse}},
	}
}

func listCourses(c *call) error {
	filter, err := c.courseFilter()
	if err != nil {
		return err
	}
	return replyPage(c, func(p store.Page) (store.List[store.Course], error) { return c.admin.Courses(c.r.Context(), filter, p) }, showCourse)
}

func getCourse(c *call) error {
	filter, err := c.courseFilter()
	if err != nil {
		return err
	}
	course, err := c.admin.Course(c.r.Context(), mux.Vars(c.r)["key"], filter)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, showCourse(course))
}

func (c *call) courseFilter() (filter store.CourseFilter, err error) {
	f := c.filters()
	filter = store.CourseFilter{Group: f.rowID("group"), NoGroup: f.boolean("no_group"), Public: f.boolean("is_public")}
	filter.Search, err = f.search()
	return filter, err
}

func showCourse(c store.Course) courseJSON {
	links := showAll(c.Links, func(l store.CourseLink) courseLinkJSON { return courseLinkJSON{l.ID, groupRefJSON(l.Group)} })
	return courseJSON{courseRefJSON(c.CourseRef), publicStatusJSON{c.PublicID, c.PublicID != 0}, links}
}

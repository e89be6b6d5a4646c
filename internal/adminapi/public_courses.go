package adminapi

import (
	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type publicCourseJSON struct {
	ID     int64         `json:"id"`
	Course courseRefJSON `json:"course"`
}

func showPublicCourse(p store.PublicCourse) publicCourseJSON {
	return publicCourseJSON{p.ID, courseRefJSON(p.Course)}
}

var publicCourseRoutes = resource[store.PublicCourse, manage.PublicCourseRequest, publicCourseJSON]{
	path: "public-courses/", name: "Public Course", fields: fieldInfos{"id": idField, "course": courseField},
	list: func(c *call) error {
		return replyPage(c, func(p store.Page) (store.List[store.PublicCourse], error) {
			return c.admin.PublicCourses(c.r.Context(), p)
		}, showPublicCourse)
	},
	get: (*manage.Admin).PublicCourse, save: (*manage.Admin).SavePublicCourse, delete: (*manage.Admin).DeletePublicCourse,
	read: func(b drf.Body) manage.PublicCourseRequest {
		return manage.PublicCourseRequest{Course: b.Key("course")}
	},
	show: showPublicCourse,
}.routes()

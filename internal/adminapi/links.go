package adminapi

import (
	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type linkJSON struct {
	ID     int64         `json:"id"`
	Course courseRefJSON `json:"course"`
	Group  groupRefJSON  `json:"group"`
	autoEnrolmentJSON
}

func showLink(l store.Link) linkJSON {
	return linkJSON{l.ID, courseRefJSON(l.Course), groupRefJSON(l.Group), autoEnrolmentJSON(l.AutoEnrolment)}
}

var linkRoutes = resource[store.Link, manage.LinkRequest, linkJSON]{
	path: "group-courses/", name: "Group Course", postPatches: true,
	fields: fieldInfos{"id": idField, "course": courseField, "group": groupField},
	list:   listing((*manage.Admin).Links, unfiltered, showLink), show: showLink,
	get: (*manage.Admin).Link, save: (*manage.Admin).SaveLink, delete: (*manage.Admin).DeleteLink,
	read: func(b drf.Body) manage.LinkRequest {
		return manage.LinkRequest{Course: b.Key("course"), Group: b.ID("group"), AutoEnrolment: readAutoEnrolment(b)}
	},
}.routes()

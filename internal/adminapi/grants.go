package adminapi

import (
	"net/http"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type grantJSON struct {
	ID        int64         `json:"id"`
	User      userRefJSON   `json:"user"`
	Course    courseRefJSON `json:"course"`
	ExpiresAt *time.Time    `json:"expires_at"`
	Reason    string        `json:"reason"`
}

func showGrant(g store.Grant) grantJSON {
	return grantJSON{g.ID, showUserRef(g.User), courseRefJSON(g.Course), inUTC(g.ExpiresAt), g.Reason}
}

func grantFilter(q drf.Query) store.GrantFilter {
	return store.GrantFilter{User: q.ID("user"), Course: q.Text("course"), Search: q.Search()}
}

func grantTerms(b drf.Body) manage.GrantTerms {
	return manage.GrantTerms{ExpiresAt: b.Time("expires_at"), Reason: b.Text("reason")}
}

var grantRoutes = resource[store.Grant, manage.GrantRequest, grantJSON]{
	path: "course-grants/", name: "Course Grant",
	fields: fieldInfos{
		"id": idField, "user": {Type: "field", Required: true, Label: "User"}, "course": courseField, "expires_at": expiryField,
		"reason": {Type: "string", Label: "Reason", MaxLength: manage.MaxText},
	},
	list: listing((*manage.Admin).Grants, grantFilter, showGrant), show: showGrant,
	get: (*manage.Admin).Grant, save: (*manage.Admin).SaveGrant, delete: (*manage.Admin).DeleteGrant,
	read: func(b drf.Body) manage.GrantRequest {
		return manage.GrantRequest{User: b.ID("user"), Course: b.Key("course"), GrantTerms: grantTerms(b)}
	},
}.routes()

var lossRoutes = []route{
	{path: "members-only-preview/", name: "Members Only Preview", methods: methods{http.MethodGet: listLosses}},
	{path: "members-only-preview/grants/", name: "Members Only Grants", methods: methods{http.MethodPost: grantLosses}},
}

type lossJSON struct {
	User     *userRefJSON  `json:"user"`
	Course   courseRefJSON `json:"course"`
	Outsider bool          `json:"outsider"`
}

// enrolmentsJSON says whence the enrolments are known, and whether the LMS has told all.
type enrolmentsJSON struct {
	Source  string     `json:"source"`
	ReadAt  *time.Time `json:"read_at,omitempty"`
	Reading bool       `json:"reading"`
	Trouble string     `json:"trouble,omitempty"`
}

func (c *call) readEnrolments() (enrolmentsJSON, error) {
	read, err := c.admin.ReadEnrolments(c.r.Context())
	if read == nil {
		return enrolmentsJSON{Source: "gateway"}, err
	}
	return enrolmentsJSON{"lms", inUTC(&read.StartedAt), read.Running, read.Trouble}, err
}

func listLosses(c *call) error {
	filter := grantFilter(c.query)
	var shown struct {
		pageJSON[lossJSON]
		enrolmentsJSON
	}
	return replyRow(c, http.StatusOK, func() (l store.List[store.Loss], err error) {
		if shown.enrolmentsJSON, err = c.readEnrolments(); err != nil {
			return l, err
		}
		return c.admin.Losses(c.r.Context(), filter, c.query.Page())
	}, func(l store.List[store.Loss]) any {
		shown.pageJSON = showPage(c, l, func(l store.Loss) lossJSON {
			return lossJSON{optionalUser(l.User), courseRefJSON(l.Course), l.Outsider}
		})
		return shown
	})
}

func grantLosses(c *call) error {
	filter := grantFilter(c.query)
	var shown struct {
		Granted int64 `json:"granted"`
		enrolmentsJSON
	}
	return replySaved(c, http.StatusOK, func(b drf.Body) (_ int64, err error) {
		if shown.enrolmentsJSON, err = c.readEnrolments(); err != nil {
			return 0, err
		}
		return c.admin.GrantLosses(c.r.Context(), filter, grantTerms(b))
	}, func(granted int64) any {
		shown.Granted = granted
		return shown
	})
}

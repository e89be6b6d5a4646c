package adminapi

import (
	"cmp"
	"net/http"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// autoEnrolmentJSON shows a field only when it is set, so that the plugin's answers stay as they were.
type autoEnrolmentJSON struct {
	On    bool   `json:"auto_enroll,omitempty"`
	Mode  string `json:"enrollment_mode,omitempty"`
	Force bool   `json:"force_enrollment,omitempty"`
}

func readAutoEnrolment(b drf.Body) manage.AutoEnrolmentRequest {
	return manage.AutoEnrolmentRequest{On: b.Bool("auto_enroll"), Mode: b.Text("enrollment_mode"), Force: b.Bool("force_enrollment")}
}

type enrolmentJSON struct {
	User   userRefJSON          `json:"user"`
	Course courseRefJSON        `json:"course"`
	State  store.EnrolmentState `json:"state"`
	Reason string               `json:"reason"`
}

func showEnrolment(e store.MemberEnrolment) enrolmentJSON {
	return enrolmentJSON{showUserRef(e.User), courseRefJSON(e.Course), e.State, e.Reason}
}

var enrolmentRoutes = []route{
	{path: "auto-enrollments/", name: "Automatic Enrolment List", methods: methods{
		http.MethodGet: listing((*manage.Admin).Enrolments, func(q drf.Query) store.EnrolmentFilter {
			return store.EnrolmentFilter{Group: q.ID("group"), User: q.ID("user"), Course: courseParameter(q), State: store.EnrolmentState(q.Text("state"))}
		}, showEnrolment),
	}},
	{path: "auto-enrollments/retry/", name: "Retry Automatic Enrolments", methods: methods{
		http.MethodPost: func(c *call) error {
			return replySaved(c, http.StatusOK, func(b drf.Body) (int64, error) {
				return c.admin.RetryEnrolments(c.r.Context(), manage.RetryRequest{Group: b.ID("group"), User: b.ID("user"), Course: b.Key("course")})
			}, func(retried int64) object { return object{"retried": retried} })
		},
	}},
}

// courseParameter returns the parameter course as a canonical key. One that is no key matches nothing.
func courseParameter(q drf.Query) string {
	return cmp.Or(openedx.ParseCourseKey(q.Text("course")), q.Text("course"))
}

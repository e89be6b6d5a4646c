package console_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

func TestEnrolmentAndProgress(t *testing.T) {
	t.Parallel()
	s := harness.StartSite(t, harness.Options{Env: []string{"GATEWAY_DIRECTORY_CLIENT_ID=gateway", "GATEWAY_DIRECTORY_CLIENT_SECRET=s3cret"}},
		func(o *demolms.Options) {
			o.Clients = []demolms.Client{{ID: "gateway", Secret: "s3cret", Owner: harness.Staff}}
		})
	admin, staff := signIn(t, s.Gateway, harness.Host, s.Token(harness.Admin)), signIn(t, s.Gateway, harness.Host, s.Token(harness.Staff))
	group, course := "/groups/"+s.IDs["employees"], "?course="+url.QueryEscape(harness.Private)
	await := func(path, text string) (p page) {
		t.Helper()
		harness.Eventually(t, path+" says "+text, func() bool {
			p = admin.get(path).status(http.StatusOK)
			return strings.Contains(p.Body, text) && !strings.Contains(p.Body, "data-busy")
		})
		return p
	}

	s.LMS.PutCourse(demolms.Course{Key: harness.Private, InvitationOnly: true})
	question := admin.post(group+"/enrolment", "on", harness.Private).says("will be made", "cannot be undone")
	harness.Equal(t, harness.Query(t, s.Database, `SELECT count(*) FROM links WHERE auto_enroll`), "0")
	admin.confirm(question).says("Automatic enrolment is on.")
	await(group+"/enrolment", "Could not be enrolled").says("An error occurred while creating", "usually means that the course is full")
	admin.get(group).says("Members are enrolled in 1 course automatically.", "failed")
	admin.post(group+"/enrolment", "retry", "101 "+harness.Private).says("1 enrolment will be tried again.")
	await(group+"/enrolment", "Could not be enrolled")

	admin.get(group + "/enrolment/options" + course).status(http.StatusForbidden)
	staff.post(group+"/enrolment/options"+course, "enrollment_mode", "two words").refuses("enrollment_mode", "two words", "Not the name of an enrolment mode")
	staff.confirm(staff.post(group+"/enrolment/options"+course, "force_enrollment", "true").says("will be made"))
	harness.Eventually(t, "the member is enrolled", func() bool { return s.LMS.Enrolled(harness.Member, harness.Private) })
	admin.get("/history").says("Automatic enrolment: no → yes", "Even if closed: no → yes")
	admin.post(group+"/enrolment", "off", harness.Private).says("stay enrolled")

	s.LMS.Grade(harness.Member, harness.Private, 0.85)
	s.LMS.Grade(harness.Outsider, harness.Private, 1)
	await(group+"/progress", "As of").says("Passed 1")
	names := admin.get(group + "/progress" + course + "&show=passed").says("85%")
	file := admin.get(group + "/progress/export" + course)
	harness.Equal(t, strings.Contains(file.Body, ",85%,true,"), true, file.Body)
	harness.Equal(t, strings.Contains(strings.ToLower(names.Body+file.Body), "mike"), false)

	s.Manage(t, http.MethodPatch, "course-access-groups/"+s.IDs["employees"]+"/", `{"managers": [102]}`)
	manager := newBrowser(t, s.Gateway, harness.Host)
	manager.post("/login", "token", s.Token(harness.Outsider)).at(group)
	manager.get(group + "/progress" + course).says("85%")
	harness.Equal(t, manager.get(group+"/progress/export"+course).Body, file.Body)
	manager.get("/groups/" + s.IDs["customers"] + "/progress").status(http.StatusNotFound)

	s.LMS.RemoveCourse(harness.Private)
	admin.post(group + "/progress")
	await(group+"/progress", "Could not be read").says("Passed 1", "As of")
}

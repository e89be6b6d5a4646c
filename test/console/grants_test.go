package console_test

import (
	"net/http"
	"testing"

	"course-access-gateway/test/harness"
)

func TestGrantsAndMembersOnly(t *testing.T) {
	t.Parallel()
	const french = "course-v1:Blue+French+2021"
	s, b := startSite(t)
	employees := "/groups/" + s.IDs["employees"]
	s.LMS.Enrol(harness.Outsider, harness.Private)
	harness.Equal(t, opens(t, s, harness.Outsider, harness.Private), true)

	b.post("/grants/new", "user", "ghost", "course", french).refuses("user", "ghost", "“ghost”")
	b.post("/grants/new", "user", "ALI@corp.example", "course", french, "reason", "Mentor", "expires_at", "2099-01-31").
		at("/learners/101").says("is open to Ali Haddad", "Mentor", "Until 2099-01-31", "holds a grant")
	harness.Equal(t, opens(t, s, harness.Member, french), true)
	b.post("/grants/new", "user", "ali", "course", french).status(http.StatusBadRequest).says("exists already")
	b.post("/grants/1/edit", "reason", "Coach", "expires_at", "2099-01-31").says("Coach")
	b.get("/history").says("Ali Haddad got a grant for", "Reason: Mentor → Coach")
	b.get("/grants?q=haddad").says("Coach")

	// Wherever someone loses a course, the page says what being enrolled does.
	sayOfEnrolment := func(want, not string) {
		t.Helper()
		b.post("/learners", "action", "remove", "id", "101").says(want, "!"+not, "Grants that they still hold", "Français pour débutants")
		for _, path := range []string{employees + "/delete", "/learners/101", "/learners/101?show=hidden", "/mode", "/settings"} {
			b.get(path).says(want, "!"+not)
		}
	}
	const kept, lost = "keep the courses that they are enrolled in", "Being enrolled does not keep a course open"
	sayOfEnrolment(kept, lost)

	harness.Eventually(t, "the enrolled learner is recorded", func() bool { return harness.Query(t, s.Database, `SELECT count(*) FROM known_enrolments`) == "1" })
	b.get("/members-only").says("Who would lose which course", "Mike Turner", "needs an OAuth client")
	asked := b.post("/members-only", "members_only", "true").says("1 enrolment stops", "Mike Turner loses")
	harness.Equal(t, opens(t, s, harness.Outsider, harness.Private), true)
	b.confirm(asked).at("/members-only").says("Members only: on", "Who has lost which course")
	harness.Equal(t, opens(t, s, harness.Outsider, harness.Private), false)
	sayOfEnrolment(lost, kept)
	b.get("/mode?mode=shadow").says("!keeps that course")

	b.confirm(b.post("/members-only", "grant", "", "reason", "Enrolled before").says("Give 1 grant?", "Mike Turner got a grant")).says("1 grant was given", "Nobody is known")
	harness.Equal(t, opens(t, s, harness.Outsider, harness.Private), true)
	b.post("/members-only", "contact", "help@blue.example").says("Saved")
	b.get("/history").says("Members only: no → yes", "Contact: none → help@blue.example")

	membership := harness.Query(t, s.Database, `SELECT id FROM memberships WHERE user_id = 101`)
	b.post("/learners/101", "remove", membership).says("Grants that they still hold", "Français pour débutants", lost)
	b.confirm(b.get("/grants/1/delete").says("Take back the grant")).says("The grant is taken back")
	harness.Equal(t, opens(t, s, harness.Member, french), false)
}

package enrolment_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func linkPath(id int64) string { return fmt.Sprintf("group-courses/%d/", id) }

func TestPresentAndFutureMembersAreEnrolledOnce(t *testing.T) {
	s := start(t, 10)
	group := s.Group("Crowd")
	s.fill(group, 0, 3)
	ended := s.Create("memberships", api.Fields{"group": group, "user": firstID + 3, "expires_at": "2020-01-01T00:00:00Z"})
	s.join(group, firstID+4)
	s.account(firstID+4, "u4", "u4@crowd.example", false)
	s.account(2000, "old.name", "old@crowd.example", true) // the LMS's list refuses this name
	s.join(group, 2000)
	s.LMS.Enrol("u1", api.SQL)
	s.LMS.Enrol("u2", api.SQL)
	s.LMS.Unenrol("u2", api.SQL)
	link := s.Create("group-courses", api.Fields{"group": group, "course": api.SQL})
	h.Equal(t, s.Get(linkPath(link)).Get("auto_enroll").Exists(), false)
	history := s.History("kind", "before.auto_enroll", "after.auto_enroll")

	// A confirmation is bound to the number that was shown.
	on := api.Fields{"auto_enroll": true}
	preview := s.Write(202, "PATCH", linkPath(link)+"?preview=true", on)
	h.Equal(t, preview.Get("foreseen.enrollments").Int(), int64(4))
	extra := s.join(group, firstID+5)
	s.Write(409, "PATCH", linkPath(link)+"?confirm="+preview.Get("confirm").String(), on)
	s.Remove("memberships", extra)
	history()
	h.Equal(t, s.Write(200, "PATCH", linkPath(link)+"?confirm="+preview.Get("confirm").String(), on).Get("auto_enroll").Bool(), true)
	h.Equal(t, history(), []string{"group_course | false | true"})

	h.Equal(t, s.settled(group), []string{"u0 | enrolled", "u1 | enrolled", "u2 | left", "old.name | enrolled"})
	h.Equal(t, sorted(s.sent(api.SQL)), []string{"old.name", "u0"})
	h.Equal(t, s.LMS.Enrolled("u0", api.SQL), true)
	h.Equal(t, s.Red().Get("auto-enrollments/").Get("count").Int(), int64(0))
	h.Equal(t, strings.Contains(s.Get("explain/?user=%s&course=%s", firstID+2, api.SQL).Raw, "had left the course"), true)

	// Every way in: by hand, a renewal, an account that comes back, a waiting address, a rule, and an operator's SQL.
	h.Equal(t, s.Write(202, "POST", "memberships/?preview=true", api.Fields{"group": group, "user": firstID + 6}).Get("foreseen.enrollments").Int(), int64(1))
	s.join(group, firstID+6)
	s.Write(200, "PATCH", fmt.Sprintf("memberships/%d/", ended), api.Fields{"expires_at": nil})
	s.account(firstID+4, "u4", "u4@crowd.example", true)
	s.Load(fmt.Sprint("?group=", group), "email\nlate@crowd.example\n")
	s.account(2001, "late", "late@crowd.example", true)
	s.Create("membership-rules", api.Fields{"group": group, "name": "New", "domain": "ruled.example"})
	s.account(2002, "ruled", "a@ruled.example", true)
	s.Exec(fmt.Sprintf(`INSERT INTO memberships (organization_id, user_id, group_id) SELECT organization_id, %d, id FROM groups WHERE id = %d`, firstID+7, group))
	s.settled(group)
	want := []string{"late", "old.name", "ruled", "u0", "u3", "u4", "u6", "u7"}
	h.Equal(t, sorted(s.sent(api.SQL)), want)

	// One who leaves the course is not brought back, by any group or link.
	s.LMS.Unenrol("u0", api.SQL)
	s.Remove("course-access-groups", group)
	again := s.Group("Again")
	s.Create("group-courses", api.Fields{"group": again, "course": api.SQL, "auto_enroll": true})
	s.join(again, firstID)
	s.join(again, firstID+8)
	s.settled(again)
	h.Equal(t, sorted(s.sent(api.SQL)), append(want, "u8"))
	h.Equal(t, s.LMS.Enrolled("u0", api.SQL), false)
	h.Equal(t, s.LMS.Enrolled("u6", api.SQL), true)
}

func TestRefusalsKeepTheirReasonAndCanBeRetried(t *testing.T) {
	s := start(t, 3)
	staff, group := s.As(h.Staff, api.BlueHost), s.Group("Crowd")
	s.fill(group, 0, 2)
	s.LMS.PutCourse(demolms.Course{Key: api.SQL, Full: true})
	s.LMS.PutCourse(demolms.Course{Key: api.Python, InvitationOnly: true, Modes: []string{"verified"}})
	s.LMS.Enrol("u1", api.Python)
	s.Create("group-courses", api.Fields{"group": group, "course": api.SQL, "auto_enroll": true})
	paid := s.Create("group-courses", api.Fields{"group": group, "course": api.Python, "auto_enroll": true})
	h.Equal(t, s.settled(group), []string{"u0 | failed", "u1 | enrolled", "u0 | failed", "u1 | failed"})
	h.Equal(t, api.Rows(s.Get("auto-enrollments/?state=failed&course=%s", api.Python), "reason"),
		[]string{"The [audit] course mode is expired or otherwise unavailable for course run [" + api.Python + "]."})
	h.Eventually(t, "the metric counts the failures", func() bool { return s.Gateway.Metric("gateway_enrolments_failed") == 3 })
	h.Equal(t, strings.Contains(s.Gateway.Logs(), "u0"), false)

	// Only staff choose how, and their choice tries the failures again. It leaves an enrolment's mode alone.
	how := api.Fields{"enrollment_mode": "verified", "force_enrollment": true}
	h.Equal(t, s.Write(400, "PATCH", linkPath(paid), how).Get("@keys").Raw, `["enrollment_mode","force_enrollment"]`)
	staff.Write(400, "PATCH", linkPath(paid), api.Fields{"enrollment_mode": "no such"})
	staff.Write(200, "PATCH", linkPath(paid), how)
	h.Eventually(t, "the new settings are tried", func() bool { return s.LMS.EnrolmentMode("u0", api.Python) == "verified" })
	h.Equal(t, s.LMS.EnrolmentMode("u1", api.Python), "audit")
	s.Write(400, "PATCH", linkPath(paid), api.Fields{"course": api.Coding})
	h.Equal(t, s.Write(200, "PUT", linkPath(paid), api.Fields{"group": group, "course": api.Python}).Get("[auto_enroll,enrollment_mode]").Raw, `[true,"verified"]`)

	// A fault that passes needs no admin.
	s.LMS.PutCourse(demolms.Course{Key: api.SQL})
	var faults atomic.Int32
	s.meddleWith(func(w http.ResponseWriter, _ *http.Request, enrolling string) bool {
		if enrolling == "" || faults.Add(1) > 1 {
			return false
		}
		_, _ = w.Write([]byte("<html>Down for maintenance</html>"))
		return true
	})
	retry := func(as api.Site, f api.Fields) int64 {
		return as.Write(200, "POST", "auto-enrollments/retry/", f).Get("retried").Int()
	}
	h.Equal(t, retry(s.Red(), api.Fields{}), int64(0))
	s.Red().Write(400, "POST", "auto-enrollments/retry/", api.Fields{"group": group})
	h.Equal(t, retry(s.Site, api.Fields{"user": firstID, "course": api.SQL}), int64(1))
	h.Equal(t, s.settled(group), []string{"u0 | enrolled", "u1 | enrolled", "u0 | enrolled", "u1 | failed"})
	h.Equal(t, s.LMS.Enrolled("u0", api.SQL), true)
	h.Equal(t, retry(s.Site, api.Fields{}), int64(1))
	h.Eventually(t, "the last is enrolled", func() bool { return s.LMS.Enrolled("u1", api.SQL) })
}

func TestABacklogSurvivesAThrottleAndAKill(t *testing.T) {
	const backlog = 40
	s := start(t, backlog)
	first := s.Gateway // it has the turn, once it has made a call
	group := s.Group("Crowd")
	s.fill(group, 0, backlog)

	// The LMS makes the fifth enrolment and then hangs, so the replica that is killed never hears of it.
	hung, killed := make(chan struct{}), make(chan struct{})
	var enrolments atomic.Int32
	var throttledAt atomic.Pointer[time.Time]
	s.meddleWith(func(w http.ResponseWriter, _ *http.Request, enrolling string) bool {
		if at := throttledAt.Load(); at != nil && time.Since(*at) < 2*time.Second {
			t.Error("a call came before Retry-After")
		}
		if enrolling == "" {
			return false
		}
		switch enrolments.Add(1) {
		case 3:
			throttledAt.Store(new(time.Now()))
			w.Header().Set("Retry-After", "2")
			w.WriteHeader(http.StatusTooManyRequests)
			return true
		case 6:
			close(hung)
			select {
			case <-killed:
			case <-t.Context().Done():
			}
		}
		return false
	})
	s.Create("group-courses", api.Fields{"group": group, "course": api.SQL, "auto_enroll": true})
	<-hung
	s.Gateway = h.Start(t, s.options)
	h.Equal(t, first.Metric("gateway_enrolments_total", `outcome="throttled"`), 1.0)
	first.Kill()
	close(killed)
	h.Eventually(t, "the LMS has made the enrolment", func() bool { return len(s.sent(api.SQL)) >= 5 })
	s.Gateway.Stop() // so that the next changes come before the next call
	s.Exec(fmt.Sprintf(`DELETE FROM memberships WHERE user_id = %d`, firstID))
	s.Gateway.Start()
	first.Start()

	h.Equal(t, len(s.settled(group)), backlog-1)
	sent := sorted(s.sent(api.SQL))
	h.Equal(t, len(sent), backlog-1)
	h.Equal(t, len(slices.Compact(sent)), backlog-1, "each is sent once")
	h.Equal(t, slices.Contains(sent, "u0"), false, "one who left the group while waiting")
}

func TestANewcomerGoesAheadOfABacklog(t *testing.T) {
	const backlog, share = 60, 16
	s := start(t, backlog+1, "GATEWAY_DIRECTORY_CALLS_PER_MINUTE=20")
	group := s.Group("Crowd")
	s.fill(group, 0, backlog)
	s.Create("group-courses", api.Fields{"group": group, "course": api.SQL, "auto_enroll": true})
	h.Eventually(t, "the backlog has used its share of the minute", func() bool { return s.callCount() >= share })
	s.join(group, firstID+backlog)
	newcomer := fmt.Sprint("u", backlog)
	h.Eventually(t, "the newcomer is enrolled", func() bool { return s.LMS.Enrolled(newcomer, api.SQL) })
	h.Equal(t, slices.Index(s.sent(api.SQL), newcomer) < share, true, s.sent(api.SQL)...)
	h.Eventually(t, "the metric counts the rest", func() bool {
		return s.Gateway.Metric("gateway_enrolments_waiting") == float64(backlog+1-len(s.sent(api.SQL)))
	})
}

func TestAnOutageFailsNobody(t *testing.T) {
	s := start(t, 2)
	s.meddleWith(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		w.WriteHeader(http.StatusForbidden)
		return true
	})
	group := s.Group("Crowd")
	s.fill(group, 0, 2)
	s.Create("group-courses", api.Fields{"group": group, "course": api.SQL, "auto_enroll": true})
	h.Eventually(t, "the metric shows the stall", func() bool { return s.Gateway.Metric("gateway_enrolments_stalled_seconds") > 0 })
	report, _, _ := s.Gateway.Run("doctor")
	h.Equal(t, strings.Contains(report, "must be active global staff"), true, report)
	s.behave()
	h.Equal(t, s.settled(group), []string{"u0 | enrolled", "u1 | enrolled"})
	h.Eventually(t, "the stall is over", func() bool { return s.Gateway.Metric("gateway_enrolments_stalled_seconds") == 0 })
}

func TestWithoutAClientTheRemedyIsGiven(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	group := s.Group("Crowd", api.Python)
	refusal := s.Write(400, "POST", "group-courses/", api.Fields{"group": group, "course": api.SQL, "auto_enroll": true})
	h.Equal(t, strings.Contains(refusal.Get("auto_enroll.0").String(), "directory.client_id"), true, refusal.Raw)
	progress := s.Send(400, "GET", fmt.Sprintf("course-access-groups/%d/progress/", group), "", "")
	h.Equal(t, strings.Contains(progress.Body, "directory.client_id"), true, progress.Body)

	// The client was taken away later: doctor says so, and the link can still be turned off.
	s.Exec(`UPDATE links SET auto_enroll = true`)
	report, _, _ := s.Gateway.Run("doctor")
	h.Equal(t, strings.Contains(report, "nobody is enrolled"), true, report)
	s.Write(200, "PATCH", linkPath(s.Get("group-courses/").Get("results.0.id").Int()), api.Fields{"auto_enroll": false})
}

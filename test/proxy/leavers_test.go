package proxy_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

// contentRequests each give the private course's content, or write to it, for anyone who is enrolled.
const contentRequests = `GET /courses/{K}/courseware
GET /courses/{K}/about
GET /xblock/{U}
POST /courses/{K}/xblock/{U}/handler/submit
GET /api/course_home/outline/{K}
GET /api/courses/v2/blocks/?course_id={Q}&username={user}
GET /api/mobile/v4/course_info/{K}/handouts
GET /api/courseware/resume/{K}
GET /api/discussion/v1/threads/?course_id={Q}
POST /api/discussion/v1/threads/ {"course_id":"{K}"}
GET /api/discussion/v1/threads/{ID}/
PATCH /api/discussion/v1/threads/{ID}/ {}
GET /api/discussion/v1/comments/?thread_id={ID}
GET /api/discussion/v1/comments/?thread_id={ID}&course_id={public}
GET /api/discussion/v1/comments/?username={user}&course_id={Q}
POST /api/discussion/v1/comments/ {"thread_id":"{ID}"}
GET /courses/course-v1:Blue+Coding+101/discussion/forum/threads/threads/{ID}
POST /courses/course-v1:Blue+Coding+101/discussion/threads/{ID}/reply
POST /wiki/{slug}/_edit/
GET /api/team/v0/teams/{ID}
GET /api/team/v0/teams/{ID}/assignments
GET /api/team/v0/team_membership/?team_id={ID}
POST /api/team/v0/team_membership/ {"team_id":"{ID}"}
GET /api/edx_proctoring/v1/proctored_exam/exam/exam_id/{ID}
GET /api/edx_proctoring/v1/proctored_exam/review_policy/exam_id/{ID}/
POST /api/edx_proctoring/v1/proctored_exam/attempt {"exam_id":{ID}}
PUT /api/edx_proctoring/v1/proctored_exam/attempt/{ID} {}
POST /api/completion/v1/completion-batch {"course_key":"{K}"}
POST /api/course_home/v1/save_course_goal {"course_id":"{K}"}
POST /api/course_home/dismiss_welcome_message {"course_id":"{K}"}
POST /api/mobile/v1/course_info/record_user_activity {"course_key":"{K}"}
POST /reset_deadlines?course_id={Q}
GET /api/bookmarks/v1/bookmarks/?course_id={Q}
GET /asset-v1:Blue+SQL+2020+type@asset+block@locked.txt`

// acrossCourses list content of each course that the caller is enrolled in.
var acrossCourses = []string{
	"/api/bookmarks/v1/bookmarks/", "/api/notifications/", "/api/team/v0/team_membership/?username=x",
	"/api/discussion/v1/comments/" + demolms.ContentID(h.Private) + "/", "/api/mobile/v4/users/x/course_enrollments/",
}

func TestAccessEndsUnderMembersOnly(t *testing.T) {
	t.Parallel()
	const leaver, teacher, contact, content = h.Outsider, "kofi", "R&D <help@blue.example>", "For learners of " + h.Private
	s := h.StartSite(t, h.Options{})
	other := h.Start(t, h.Options{LMS: s.LMS.URL, Database: s.Database})
	for _, username := range []string{h.Member, leaver, teacher} {
		s.LMS.Enrol(username, h.Public)
		s.LMS.Enrol(username, h.Private)
	}
	s.LMS.AddRole(teacher, "staff", "Blue", h.Private)

	browsers := map[string]h.Request{}
	send := func(g *h.Gateway, username, course, line string) h.Response {
		if browsers[username].Header == nil {
			browsers[username] = h.Request{Header: s.LMS.Browser(username), ContentType: jsonType}
		}
		words := append(strings.Fields(strings.NewReplacer(
			"{K}", course, "{Q}", url.QueryEscape(course), "{U}", strings.Replace(course, "course", "block", 1)+"+type@html+block@a",
			"{ID}", demolms.ContentID(course), "{slug}", strings.ReplaceAll(course[len("course-v1:"):], "+", "."), "{user}", username, "{public}", url.QueryEscape(h.Public),
		).Replace(line)), "")
		req := browsers[username]
		req.Method, req.URL, req.Body = words[0], g.Proxy+words[1], words[2]
		return h.Do(t, req)
	}
	hasAll := func(when, username string) {
		t.Helper()
		for line := range strings.Lines(contentRequests) {
			if got := send(s.Gateway, username, h.Private, line); got.Status != 200 {
				t.Errorf("%s, %s: %s got %d %.200s", when, username, line, got.Status, got.Body)
			}
		}
		for _, path := range acrossCourses {
			if got := send(s.Gateway, username, h.Private, "GET "+path); !strings.Contains(got.Body, content) {
				t.Errorf("%s, %s: %s got %d %.200s", when, username, path, got.Status, got.Body)
			}
		}
	}
	// change makes a write, and waits until both replicas give the leaver that status.
	change := func(sql string, status int) {
		t.Helper()
		h.Query(t, s.Database, sql)
		for _, g := range []*h.Gateway{s.Gateway, other} {
			h.Eventually(t, sql, func() bool { return send(g, leaver, h.Private, "GET /xblock/{U}").Status == status })
		}
	}

	hasAll("with the setting off", teacher)
	hasAll("with the setting off", leaver)
	h.Eventually(t, "the leaver alone is recorded", func() bool {
		return h.Query(t, s.Database, `SELECT coalesce(string_agg(username || ' ' || course_key, ','), '') FROM known_enrolments JOIN users ON id = user_id`) == leaver+" "+h.Private
	})
	change(`UPDATE organizations SET members_only = true, contact = '`+contact+`' WHERE short_name = 'Blue' RETURNING id`, 403)

	t.Run("a leaver is told, and writes nothing", func(t *testing.T) {
		for _, g := range []*h.Gateway{s.Gateway, other} {
			for line := range strings.Lines(contentRequests) {
				s.LMS.ClearRequests()
				got := send(g, leaver, h.Private, line)
				told := strings.Contains(gjson.Get(got.Body, "detail").Str, contact) || strings.Contains(got.Body, "R&amp;D &lt;help@blue.example&gt;")
				wrote := slices.ContainsFunc(s.LMS.Requests(), func(r demolms.Request) bool { return r.Method != "GET" })
				if got.Status != 403 || !told || wrote || strings.Contains(got.Body, content) {
					t.Errorf("%s: got %d %.300s, wrote %v", line, got.Status, got.Body, wrote)
				}
			}
		}
		for _, path := range acrossCourses {
			got := send(s.Gateway, leaver, h.Private, "GET "+path)
			if count := gjson.Get(got.Body, "count"); got.Status != 200 || strings.Contains(got.Body, content) || count.Int() != gjson.Get(got.Body, "results.#").Int() {
				t.Errorf("%s: got %d %.400s", path, got.Status, got.Body)
			}
		}
		h.Equal(t, gjson.Get(send(other, leaver, h.Private, "GET /api/notifications/").Body, "results.0.course_id").Str, h.Public)
		for username, want := range map[string]bool{leaver: false, h.Member: true} {
			found := post(t, s, "/search/", s.LMS.Browser(username), formType, "search_string=blue&page_size=1&page_index=0")
			h.Equal(t, gjson.Get(found.Body, "total").Int() == 2, want, username+"'s search: "+found.Body)
		}
		h.Equal(t, s.LMS.Enrolled(leaver, h.Private), true, "still enrolled")
	})

	t.Run("the micro-frontends, the dashboard and the apps say so", func(t *testing.T) {
		for path, field := range map[string]string{
			"/api/course_home/course_metadata/{K}":       "course_access.user_message",
			"/api/courseware/course/{K}":                 "course_access.additional_context_user_message",
			"/api/learner_home/init":                     "courses.#(enrollment.isAuditAccessExpired==true)#.courseProvider.name",
			"/api/mobile/v1/users/x/course_enrollments/": "#(course.courseware_access.has_access==false)#.course.courseware_access.user_message",
			"/api/mobile/v2/users/x/course_enrollments/": "enrollments.#.course.courseware_access.user_message",
		} {
			if notices := gjson.Get(send(s.Gateway, leaver, h.Private, "GET "+path).Body, field).Array(); len(notices) != 1 || !strings.Contains(notices[0].Str, contact) {
				t.Errorf("%s: the notices are %v", path, notices)
			}
			if got := send(s.Gateway, h.Member, h.Private, "GET "+path); got.Status != 200 || strings.Contains(got.Body, "ended") {
				t.Errorf("%s: a member got %d %.300s", path, got.Status, got.Body)
			}
		}
		wantStatus(t, "a write to the metadata", send(s.Gateway, leaver, h.Private, "POST /api/courseware/course/{K} {}"), 403)
		for username, want := range map[string]int{leaver: 1, h.Member: 0} {
			h.Equal(t, strings.Count(send(s.Gateway, username, h.Private, "GET /dashboard").Body, "has ended"), want, username+"'s notices")
		}
	})

	t.Run("a leaver keeps certificates, open files and other courses", func(t *testing.T) {
		for _, path := range []string{"/certificates/course/{K}", "/api/certificates/v0/certificates/{user}/courses/{K}/", "/asset-v1:Blue+SQL+2020+type@asset+block@logo.png"} {
			line := "GET " + path
			h.Equal(t, send(s.Gateway, leaver, h.Private, line).Status, send(&h.Gateway{Proxy: s.LMS.URL}, leaver, h.Private, line).Status, path)
		}
		for line := range strings.Lines(contentRequests) {
			if !strings.Contains(line, "Blue+SQL") {
				wantStatus(t, line, send(s.Gateway, leaver, h.Public, line), 200)
			}
		}
	})

	t.Run("someone who was never enrolled learns nothing", func(t *testing.T) {
		for line := range strings.Lines(contentRequests) {
			hidden, missing := send(s.Gateway, "carla", h.Private, line), send(s.Gateway, "carla", h.Missing, line)
			if hidden.Status != missing.Status || len(hidden.Body) > len(missing.Body)+2 || strings.Contains(hidden.Body, "ended") {
				t.Errorf("%s: hidden is %d %.200s, missing is %d %.200s", line, hidden.Status, hidden.Body, missing.Status, missing.Body)
			}
		}
	})

	t.Run("members and the team keep all, and a warm member costs nothing", func(t *testing.T) {
		hasAll("with the setting on", teacher)
		hasAll("with the setting on", h.Member)
		s.LMS.ClearRequests()
		misses := s.Metric("gateway_cache_misses_total", `cache="learners"`)
		hasAll("again", h.Member)
		own := slices.DeleteFunc(s.LMS.Requests(), func(r demolms.Request) bool { return r.View == "accounts" }) // a slow run outlasts identity_ttl
		h.Equal(t, len(own), strings.Count(contentRequests, "\n")+1+len(acrossCourses), "requests to the LMS")
		h.Equal(t, s.Metric("gateway_cache_misses_total", `cache="learners"`), misses, "queries")
	})

	change(fmt.Sprintf(`INSERT INTO grants (organization_id, user_id, course_key) SELECT organization_id, id, '%s' FROM users WHERE username = '%s' RETURNING id`, h.Private, leaver), 200)
	hasAll("with a grant", leaver)
	change(`UPDATE grants SET expires_at = now() RETURNING id`, 403)
	change(`UPDATE organizations SET mode = 'shadow' WHERE short_name = 'Blue' RETURNING id`, 200)
	hasAll("in mode shadow", leaver)
}

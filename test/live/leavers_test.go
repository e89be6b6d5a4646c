//go:build live

package live

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	h "course-access-gateway/test/harness"
)

var (
	// leftOut are the routes that would end the leaver's account or session, the error pages, and those that docs/security.md lists as open.
	leftOut = regexp.MustCompile(`^/(?:\d{3}$|auth/|oauth2/|_o/|api/user/|user_api/|account|password|api-docs|swagger|rss_proxy|zendesk|forum/api/|wiki/)|logout|retire|activation`)
	// mayWrite are the routes that name the course, and on which a leaver's write may succeed.
	mayWrite = regexp.MustCompile(`^/(?:certificates/|search/|course_run/|bulk_email/email/optout/)|/handler_noauth/|<comment_id>`)
	// movesBlock are the routes that look for a block's name in the path's course, whatever course its key names.
	movesBlock = regexp.MustCompile(`^/courses/<course_id>/(?:xblock|submission_history)/`)
	argument   = regexp.MustCompile(`<\w+>`)
	namesPart  = regexp.MustCompile(`<(?:course_id|course_key\w*|usage_\w+|location|subsection_id|thread_id|comment_id|team_id)>`)
)

// leaver is a learner who has worked in the private course, and then loses their group.
type leaver struct {
	*site
	*person
	words                 []string // that only the course's learners may read
	thread, comment, team string
}

// leavers turns members_only on, so it comes after the steps in which enrolment is enough.
func (s *site) leavers(t *testing.T) {
	l := &leaver{site: s, person: register(t, s.Proxy, "leaver", "members.example.com"), words: strings.Fields(os.Getenv("LIVE_PRIVATE_WORDS"))}
	l.activate(t, s.Proxy, s.staff)
	h.Eventually(t, "the rule admits them", func() bool { return l.session.do(t, s.Proxy, "GET /courses/"+private+"/about").Status == 200 })
	l.signIn(t, s.Proxy)
	l.work(t)

	const contact = "training@example.com"
	s.staff.jwt.want(t, 200, s.Admin, "PATCH "+h.API+`organizations/current/ {"members_only":true,"contact":"`+contact+`"}`)
	unit := "GET /xblock/" + s.problem
	l.session.want(t, 200, s.Proxy, unit)
	membership := gjson.Get(s.staff.jwt.want(t, 200, s.Admin, "GET "+h.API+"memberships/").Body, `results.#(user.username=="`+l.username+`")`)
	s.staff.jwt.want(t, 204, s.Admin, "DELETE "+h.API+"memberships/"+membership.Get("id").Raw+"/")

	for _, request := range []string{unit, "GET /courses/{K}/about", "GET /api/course_home/course_metadata/{K}", "GET /api/learner_home/init", "GET /api/discussion/v1/threads/" + l.thread + "/"} {
		if got := l.session.do(t, s.Proxy, s.fill(request, private, "")); !strings.Contains(got.Body, contact) && !strings.HasSuffix(request, "//") {
			t.Errorf("%s does not name the contact: %.300s", request, gist(got))
		}
	}
	if got := l.session.do(t, s.Proxy, "GET /dashboard?access_response_error="+url.QueryEscape("Your access to "+private+" has ended.")); !strings.Contains(got.Body, contact) {
		t.Errorf("the dashboard does not name the contact: %.300s", gist(got))
	}
	for _, c := range l.clients() {
		c.want(t, 403, s.Proxy, "GET /api/course_home/outline/"+private)
	}
	l.session.want(t, 403, s.Proxy, "GET /wiki/"+strings.ReplaceAll(strings.TrimPrefix(private, "course-v1:"), "+", ".")+"/")
	s.teacher.session.want(t, 200, s.Proxy, unit)
	s.outsider.session.want(t, 404, s.Proxy, unit)
	l.walk(t)

	if !l.person.enrolled(t, private) {
		t.Error("the leaver has lost their enrolment")
	}
	s.manage(t, "course-grants/", fmt.Sprintf(`{"user":%s,"course":%q}`, membership.Get("user.id").Raw, private))
	l.session.want(t, 200, s.Proxy, unit)
	if l.thread != "" {
		thread := l.session.want(t, 200, s.Proxy, "GET /api/discussion/v1/threads/"+l.thread+"/").Body
		h.Equal(t, gjson.Get(thread, "raw_body").Str, l.words[len(l.words)-1], "their thread after the walk")
	}
}

// work leaves the leaver's own text in whichever of the forum and the teams the course has.
func (l *leaver) work(t *testing.T) {
	word := "private" + unique
	l.words = append(l.words, word)
	for _, key := range []string{private, public} {
		l.session.want(t, 200, l.Proxy, change("enroll", key))
	}
	made := func(path, body string) string {
		got := l.session.do(t, l.Proxy, "POST "+path+" "+body)
		id := gjson.Get(got.Body, "id").Str
		if id == "" {
			t.Logf("the walk goes without what %s makes: %.200s", path, gist(got))
		}
		return id
	}
	made("/api/bookmarks/v1/bookmarks/", fmt.Sprintf(`{"usage_id":%q}`, l.problem))
	l.thread = made("/api/discussion/v1/threads/", fmt.Sprintf(`{"course_id":%q,"topic_id":"course","type":"discussion","title":%q,"raw_body":%[2]q}`, private, word))
	l.comment = made("/api/discussion/v1/comments/", fmt.Sprintf(`{"thread_id":%q,"raw_body":"A response"}`, l.thread))
	topic := gjson.Get(l.session.do(t, l.Proxy, "GET /api/team/v0/topics/?course_id="+url.QueryEscape(private)).Body, "results.0.id").Str
	l.team = made("/api/team/v0/teams/", fmt.Sprintf(`{"course_id":%q,"topic_id":%q,"name":"Leavers","description":%q}`, private, topic, word))
	l.team = cmp.Or(l.team, "none")
}

// walk sends reads and writes to each of the LMS's routes, with all that the leaver knows of the course in the
// path and in fields. Where a path takes both a course and a part of one, it also names the public course.
func (l *leaver) walk(t *testing.T) {
	routes, err := os.ReadFile(cmp.Or(os.Getenv("LIVE_ROUTES"), "testdata/routes.txt"))
	h.Must(t, err)
	fields := map[string]string{
		"course_id": private, "course_key": private, "usage_id": l.problem, "thread_id": l.thread, "team_id": l.team,
		"username": l.username, "raw_body": "More", "body": "More", "search_string": "the", "requested_fields": "profile_image",
	}
	query := url.Values{}
	for name, value := range fields {
		query.Set(name, value)
	}
	body, _ := json.Marshal(fields)
	browser := client{l.username, l.session.header.Clone()}
	browser.header.Set("X-Requested-With", "XMLHttpRequest")
	shows := func(resp h.Response) bool {
		return regexp.MustCompile(strings.Join(l.words, "|")).MatchString(resp.Body)
	}

	var sent, closed int
	for route := range strings.FieldsSeq(string(routes)) {
		if leftOut.MatchString(route) {
			continue
		}
		parts, courses := len(namesPart.FindAllString(route, -1)), []string{private}
		if parts > 1 && strings.Contains(route, "<course_") {
			courses = append(courses, public)
		}
		for _, course := range courses {
			path := strings.Replace(l.path(route, course), "/xmodule_handler", "/xmodule_handler/problem_get", 1)
			requests := []string{"GET " + path, "POST " + path + " " + string(body)}
			switch api := strings.HasPrefix(route, "/api/"); {
			case parts == 0:
				if requests[0] += "?" + query.Encode(); api {
					requests = append(requests, "GET "+path+"?username="+l.username)
				}
			case api && !strings.Contains(route, "<comment_id>"):
				requests = append(requests, "PUT "+path+" {}", "PATCH "+path+" {}", "DELETE "+path)
			}
			for _, request := range requests {
				got, reads := browser.do(t, l.Proxy, request), strings.HasPrefix(request, "GET")
				sent++
				switch {
				case shows(got):
					t.Errorf("%.200s gives the course's content: %.300s", request, gist(got))
				case !reads && parts > 0 && got.Status < 300 && !mayWrite.MatchString(route) && (course == private || !movesBlock.MatchString(route)):
					t.Errorf("%.200s was carried out: %.300s", request, gist(got))
				case reads && strings.Contains(got.Body, "has ended") && shows(browser.do(t, lmsURL, request)):
					closed++
				}
			}
		}
	}
	if t.Logf("of %d requests, %d reads give content without the gateway", sent, closed); closed == 0 {
		t.Error("the walk has shown nothing: set LIVE_PRIVATE_WORDS")
	}
}

func (l *leaver) path(route, course string) string {
	return argument.ReplaceAllStringFunc(route, func(name string) string {
		switch name = strings.Trim(name, "<>"); {
		case strings.HasPrefix(name, "course_"):
			return course
		case strings.HasPrefix(name, "usage_") || name == "location":
			return l.problem
		}
		return cmp.Or(map[string]string{
			"subsection_id": l.subsection, "thread_id": l.thread, "comment_id": l.comment, "team_id": l.team, "username": l.username,
			"api_version": "v4", "format": "json", "view_name": "student_view", "handler": "xmodule_handler",
			"discussion_id": "course", "commentable_id": "course", "tab_slug": "syllabus",
		}[name], "1")
	})
}

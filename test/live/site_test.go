//go:build live

package live

import (
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
)

// site is a gateway on which one course is public, and one is for a group that has a rule.
type site struct {
	*h.Gateway
	staff    *person
	member   *person // by the rule
	outsider *person
	enrolled *person // by an instructor, outside the group
	teacher  *person // on the course team, outside the group and not enrolled

	subsection, problem string // of the private course
}

// TestLife goes through the life of a site. Each step builds on those before it.
func TestLife(t *testing.T) {
	// The LMS may be slow, and its first answers slower.
	s := &site{Gateway: h.Start(t, h.Options{LMS: lmsURL, Env: []string{"GATEWAY_LMS_PROBE_TIMEOUT=1m"}})}
	if !t.Run("staff set up a group", s.setUp) || !t.Run("learners register", s.register) {
		return
	}
	t.Run("lists", s.lists)
	t.Run("searches", s.searches)
	t.Run("about page", s.about)
	t.Run("enrolment", s.enrolment)
	t.Run("an instructor admits outsiders", s.admit)
	t.Run("hidden looks like missing", s.denials)
	t.Run("other spellings of the key", s.spellings)
	t.Run("the allowed get the LMS's answers", s.allowed)
	t.Run("graders get through", s.graders)
	t.Run("leaving", s.leave)
	t.Run("access ends under members_only", s.leavers)
	t.Run("doctor", s.doctor)
}

// manage calls the admin API with the LMS's own token.
func (s *site) manage(t *testing.T, path, body string) (id int) {
	t.Helper()
	var made struct{ ID int }
	s.staff.jwt.want(t, 201, s.Admin, "POST "+h.API+path+" "+body).JSON(t, &made)
	return made.ID
}

func (s *site) setUp(t *testing.T) {
	s.staff = &person{username: staffUsername, password: staffPassword}
	s.staff.signIn(t, s.Proxy)
	group := s.manage(t, "course-access-groups/", `{"name":"Live","description":"Members of the private course"}`)
	s.manage(t, "group-courses/", fmt.Sprintf(`{"group":%d,"course":%q}`, group, private))
	s.manage(t, "membership-rules/", fmt.Sprintf(`{"group":%d,"name":"Live","domain":"members.example.com"}`, group))
	s.manage(t, "public-courses/", fmt.Sprintf(`{"course":%q}`, public))
	s.findBlocks(t)
}

func (s *site) findBlocks(t *testing.T) {
	var outline struct {
		Blocks map[string]struct{ Type string }
	}
	s.staff.jwt.want(t, 200, s.Proxy, "GET /api/courses/v2/blocks/?all_blocks=true&depth=all&course_id="+url.QueryEscape(private)).JSON(t, &outline)
	for key, block := range outline.Blocks {
		switch block.Type {
		case "sequential":
			s.subsection = max(s.subsection, key)
		case "problem":
			s.problem = max(s.problem, key)
		}
	}
	if s.problem == "" {
		t.Fatalf("LIVE_PRIVATE_COURSE %s has no published problem", private)
	}
}

func (s *site) register(t *testing.T) {
	aboutPage := "GET /courses/" + private + "/about"
	s.member = register(t, s.Proxy, "member", "members.example.com")
	s.member.session.want(t, 404, s.Proxy, aboutPage) // the address is not yet proved
	s.member.activate(t, s.Proxy, s.staff)
	h.Eventually(t, "the rule admits the activated learner", func() bool { return s.member.session.do(t, s.Proxy, aboutPage).Status == 200 })
	s.member.signIn(t, s.Proxy)

	for role, p := range map[string]**person{"outsider": &s.outsider, "enrolled": &s.enrolled, "teacher": &s.teacher} {
		*p = register(t, s.Proxy, role, "others.example.com")
		(*p).activate(t, s.Proxy, s.staff)
		(*p).signIn(t, s.Proxy)
	}
}

func sameCourses(t *testing.T, what string, got []string, total int, want ...string) {
	t.Helper()
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) || total != len(want) {
		t.Errorf("%s: got %v with a total of %d, want %v", what, got, total, want)
	}
}

// list follows the course list to its end, one course a page.
func (s *site) list(t *testing.T, c client, query string, want ...string) {
	t.Helper()
	var got []string
	var total int
	for next := "/api/courses/v1/courses/?page_size=1" + query; next != "" && len(got) <= len(want); {
		var page struct {
			Results    []struct{ ID string }
			Pagination struct {
				Next  string
				Count int
			}
		}
		c.want(t, 200, s.Proxy, "GET "+next).JSON(t, &page)
		if len(page.Results) != 1 {
			t.Fatalf("%s: %s holds %d courses", c.name, next, len(page.Results))
		}
		got, total, next = append(got, page.Results[0].ID), max(total, page.Pagination.Count), strings.TrimPrefix(page.Pagination.Next, lmsURL)
	}
	sameCourses(t, c.name+": the course list"+query, got, total, want...)
}

func (s *site) lists(t *testing.T) {
	s.list(t, visitor, "", public)
	for _, c := range s.member.clients() {
		s.list(t, c, "", public, private)
	}
	for _, c := range s.outsider.clients() {
		s.list(t, c, "", public)
	}
	s.list(t, s.member.bearer, "&username="+s.member.username, public, private)
	s.list(t, s.staff.jwt, "&username="+s.outsider.username, public)

	for _, tc := range []struct {
		client
		request string
	}{{visitor, "GET /"}, {s.outsider.jwt, "GET /api/commerce/v1/courses/"}} {
		direct := tc.do(t, lmsURL, tc.request)
		got := tc.want(t, direct.Status, s.Proxy, tc.request)
		if strings.Contains(got.Body, private) || strings.Contains(got.Body, public) != strings.Contains(direct.Body, public) {
			t.Errorf("%s: %s should lose the private course, and keep the public one: %.500s", tc.name, tc.request, got.Body)
		}
	}
}

type hits struct {
	Total   int
	Results []struct{ Data struct{ Course string } }
	Aggs    map[string]struct{ Total int }
}

func search(t *testing.T, c client, base, request string) (found hits, courses []string) {
	t.Helper()
	c.want(t, 200, base, request).JSON(t, &found)
	for _, hit := range found.Results {
		courses = append(courses, hit.Data.Course)
	}
	return found, courses
}

func (s *site) searches(t *testing.T) {
	for _, tc := range []struct {
		client
		want []string
	}{{visitor, []string{public}}, {s.outsider.session, []string{public}}, {s.member.session, []string{public, private}}} {
		found, courses := search(t, tc.client, s.Proxy, "POST /search/course_discovery/ page_size=2&page_index=0")
		sameCourses(t, tc.name+": course discovery", courses, found.Total, tc.want...)
		if got := found.Aggs["org"].Total; got != len(tc.want) {
			t.Errorf("%s: the org facet counts %d courses, want %d", tc.name, got, len(tc.want))
		}
	}

	var course struct{ Name string }
	visitor.want(t, 200, lmsURL, "GET /api/courses/v1/courses/"+private).JSON(t, &course)
	request := "POST /search/" + private + " search_string=" + url.QueryEscape(course.Name)
	_, direct := search(t, s.member.session, lmsURL, request)
	if _, got := search(t, s.member.session, s.Proxy, request); len(direct) == 0 || !slices.Equal(got, direct) {
		t.Errorf("a search of the course for its name gives a member %d hits; the LMS gives %d, and should give some", len(got), len(direct))
	}
	found, courses := search(t, s.outsider.session, s.Proxy, request)
	sameCourses(t, "an outsider's search of the course", courses, found.Total)
}

func (s *site) about(t *testing.T) {
	visitor.want(t, 200, s.Proxy, "GET /courses/"+public+"/about")
	for _, path := range []string{"/api/courses/v1/courses/", "/api/courseware/course/", "/api/course_home/course_metadata/"} {
		for _, c := range s.member.clients() {
			c.want(t, 200, s.Proxy, "GET "+path+private)
		}
		for _, c := range s.outsider.clients() {
			c.want(t, 404, s.Proxy, "GET "+path+private)
			c.want(t, 200, s.Proxy, "GET "+path+public)
		}
	}
}

func change(action, key string) string {
	return "POST /change_enrollment enrollment_action=" + action + "&course_id=" + url.QueryEscape(key)
}

func enrolByAPI(key string) string {
	return fmt.Sprintf(`POST /api/enrollment/v1/enrollment {"course_details":{"course_id":%q}}`, key)
}

func (s *site) enrolment(t *testing.T) {
	s.outsider.session.want(t, 400, s.Proxy, change("enroll", private))
	s.outsider.session.want(t, 404, s.Proxy, "POST /course_modes/choose/"+private+"/ audit_mode=1")
	for _, c := range s.outsider.clients() {
		c.want(t, 400, s.Proxy, enrolByAPI(private))
	}
	s.staff.jwt.want(t, 400, s.Proxy, strings.Replace(enrolByAPI(private), "{", fmt.Sprintf(`{"user":%q,`, s.outsider.username), 1))
	if s.outsider.enrolled(t, private) {
		t.Fatal("an outsider has enrolled in the private course")
	}

	s.outsider.bearer.want(t, 200, s.Proxy, enrolByAPI(public))
	s.member.session.want(t, 200, s.Proxy, change("enroll", private))
	if !s.outsider.enrolled(t, public) || !s.member.enrolled(t, private) {
		t.Error("an allowed enrolment did not reach the LMS")
	}
}

func (s *site) admit(t *testing.T) {
	instructor := "POST /courses/" + private + "/instructor/api/"
	s.staff.session.want(t, 200, s.Proxy, instructor+"students_update_enrollment action=enroll&identifiers="+s.enrolled.username)
	s.staff.session.want(t, 200, s.Proxy, instructor+"modify_access action=allow&rolename=staff&unique_student_identifier="+s.teacher.username)
	s.teacher.session.do(t, s.Proxy, change("unenroll", private)) // the role came with an enrolment
	if s.teacher.enrolled(t, private) {
		t.Fatal("the teacher is still enrolled")
	}
	for _, p := range []*person{s.enrolled, s.teacher} {
		p.session.want(t, 200, s.Proxy, "GET /api/course_home/course_metadata/"+private)
		p.session.want(t, 200, s.Proxy, "GET /xblock/"+s.problem)
		p.session.want(t, 400, s.Proxy, change("enroll", private))
		s.list(t, p.jwt, "", public)
	}
	for _, request := range []string{"GET /api/grades/v1/gradebook/" + private + "/grading-info", instructor + "list_instructor_tasks"} {
		if !s.lacks(t, request) {
			s.teacher.session.want(t, 200, s.Proxy, request)
		}
	}
}

func (s *site) leave(t *testing.T) {
	s.enrolled.session.want(t, 200, s.Proxy, change("unenroll", private))
	s.enrolled.session.want(t, 404, s.Proxy, "GET /api/course_home/course_metadata/"+private)
	s.enrolled.session.want(t, 400, s.Proxy, change("enroll", private))

	s.member.session.want(t, 200, s.Proxy, "GET /logout")
	s.member.session.want(t, 404, s.Proxy, "GET /courses/"+private+"/about")
}

// doctor also reads the directory from each source that is given.
func (s *site) doctor(t *testing.T) {
	s.MustRun("doctor")
	for _, names := range [][]string{{"CLIENT_ID", "CLIENT_SECRET"}, {"MYSQL_URL"}} {
		if os.Getenv("LIVE_"+names[0]) == "" {
			t.Logf("LIVE_%s is not set, so that source of the directory is not tried", names[0])
			continue
		}
		var env []string
		for _, name := range names {
			env = append(env, "GATEWAY_DIRECTORY_"+name+"="+os.Getenv("LIVE_"+name))
		}
		g := h.New(t, h.Options{LMS: lmsURL, Env: env})
		g.MustRun("directory", "sync")
		g.MustRun("doctor")
		g.Start()
		s.staff.jwt.want(t, 200, g.Admin, "GET "+h.API+"courses/"+private+"/")
		s.staff.jwt.want(t, 400, g.Admin, fmt.Sprintf(`POST %spublic-courses/ {"course":%q}`, h.API, missing))
	}
}

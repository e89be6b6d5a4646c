package directory_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

var clientEnv = []string{"GATEWAY_DIRECTORY_CLIENT_ID=sync", "GATEWAY_DIRECTORY_CLIENT_SECRET=s3cret"}

func withClient(o *demolms.Options) {
	o.Clients = []demolms.Client{{ID: "sync", Secret: "s3cret", Owner: h.Staff}}
}

func TestABadImportNamesTheRecordAndChangesNothing(t *testing.T) {
	t.Parallel()
	g := h.New(t, h.Options{})
	g.Import(h.LoadWorld(t).File)
	before := h.Dump(t, g.Database)
	cmd := g.Command("directory", "import", "-")
	cmd.Stdin = strings.NewReader(`{"organizations": [{"short_name": "Green"}],
		"users": [{"id": 500, "username": "fine"}, {"id": 501, "username": "lost", "organization": "Purple"}]}`)
	out, err := cmd.CombinedOutput()
	if err == nil || !strings.Contains(string(out), `users, record 2 ("lost"): the organization "Purple"`) {
		t.Errorf("error %v, output %s", err, out)
	}
	g.Import(h.LoadWorld(t).File)
	h.Equal(t, h.Dump(t, g.Database), before, "the database after that and a repeat")
}

func TestASingleSiteNeedsNoSource(t *testing.T) {
	t.Parallel()
	lms := h.StartLMS(t, h.LoadWorld(t).LMSOptions())
	s := &h.Site{LMS: lms, Gateway: h.Start(t, h.Options{LMS: lms.URL})}
	lms.PutUser(demolms.User{ID: 100, Username: h.Admin, Active: true, Staff: true})
	group := create(t, s, "course-access-groups/", `{"name": "Employees"}`)
	create(t, s, "group-courses/", `{"course": %q, "group": %s}`, h.Private, group)
	create(t, s, "membership-rules/", `{"name": "Staff", "domain": "corp.example", "group": %s}`, group)
	h.Equal(t, seesPrivate(t, s.Gateway, lms.Browser("priya")), true, "at the domain")
	h.Equal(t, seesPrivate(t, s.Gateway, lms.Browser("kofi")), false, "elsewhere")
	create(t, s, "memberships/", `{"user": 121, "group": %s}`, group)
	h.Equal(t, seesPrivate(t, s.Gateway, lms.Browser("kofi")), true, "added by hand")
	if _, stderr, err := s.Run("directory", "sync"); err == nil || !strings.Contains(stderr, "no source is configured") {
		t.Errorf("sync: error %v, output %s", err, stderr)
	}
}

func TestSyncFromTheAPIFollowsTheLMS(t *testing.T) {
	t.Parallel()
	opts := h.LoadWorld(t).LMSOptions()
	withClient(&opts)
	lms := h.StartLMS(t, opts)
	s := &h.Site{LMS: lms, Gateway: h.Start(t, h.Options{LMS: lms.URL})}
	cli := h.New(t, h.Options{LMS: lms.URL, Database: s.Database, Env: clientEnv})
	lms.PutUser(demolms.User{ID: 100, Username: h.Admin, Active: true, Staff: true})
	lms.PutUser(demolms.User{ID: 131, Username: "gus", Email: "gus@community.example", Active: true, Staff: true})
	group := create(t, s, "course-access-groups/", `{"name": "Employees"}`)
	addWaiting(t, s, "zoe@corp.example,Employees\nVERA@customer.example,Employees\n")
	for _, username := range []string{"ali", "zoe", "kofi", "nina", "gus"} {
		seesPrivate(t, s.Gateway, lms.Browser(username))
	}
	gusToken := http.Header{"Authorization": {"Token " + s.Token("gus")}}
	gusStatus := func() int { return h.Do(t, h.Request{URL: s.Admin + h.API + "users/", Header: gusToken}).Status }
	s.Token("zoe")

	if out := cli.MustRun("directory", "sync"); !strings.Contains(out, "9 read, 9 added") {
		t.Errorf("summary: %s", out)
	}
	h.Equal(t, h.Query(t, s.Database, `SELECT name FROM courses WHERE key LIKE '%French%'`), "Français pour débutants", "a course")
	h.Equal(t, groupsOf(t, s.Gateway, "vera"), "Employees false", "a waiting member who never came by")
	h.Equal(t, gusStatus(), http.StatusOK, "staff")
	unlisted := h.Do(t, h.Request{Method: "POST", URL: s.Admin + h.API + "group-courses/", Header: gusToken,
		ContentType: "application/json", Body: fmt.Sprintf(`{"course": %q, "group": %s}`, h.Missing, group)})
	h.Equal(t, unlisted.Status, http.StatusBadRequest, "naming a course that the LMS lacks")

	before := h.Dump(t, s.Database)
	cli.MustRun("directory", "sync")
	h.Equal(t, h.Dump(t, s.Database), before, "the database after a sync with no change")

	lms.PutUser(demolms.User{ID: 101, Username: "kofi2", Name: "Ali H", Email: "ali@new.example", Active: true})
	lms.PutUser(demolms.User{ID: 121, Username: "ali", Email: "kofi@customer.example", Active: true})
	lms.PutUser(demolms.User{ID: 128, Username: "nina", Email: "nina@customer.example"})
	lms.PutUser(demolms.User{ID: 131, Username: "gus", Email: "gus@community.example", Active: true})
	lms.PutUser(demolms.User{ID: 104, Username: "zoe", Name: "Zoë Müller", Email: "retired__user_9f2c@retired.invalid", Active: true})
	lms.RemoveCourse(h.Public)
	cli.MustRun("directory", "sync")
	h.Equal(t, h.Query(t, s.Database, `SELECT id, username, email, active FROM users WHERE id IN (101, 121, 128) ORDER BY id`), "101 kofi2 ali@new.example true\n121 ali kofi@customer.example true\n128 nina nina@customer.example false", "users")

	h.Equal(t, gusStatus(), http.StatusForbidden, "no longer staff")
	h.Equal(t, h.Query(t, s.Database, `SELECT count(*) FROM courses`), "8", "courses")
	h.Equal(t, h.Query(t, s.Database, `SELECT count(*) FROM tokens WHERE user_id = 104`), "0", "a retired user's tokens")
	for line := range strings.Lines(strings.ToLower(h.Dump(t, s.Database))) {
		if strings.Contains(line, "zoe") || strings.Contains(line, "müller") {
			t.Errorf("a retired user's data is left in: %s", line)
		}
	}
}

func TestTheScheduleRunsOnOneReplicaAndBothReportIt(t *testing.T) {
	t.Parallel()
	world := h.LoadWorld(t)
	opts := world.LMSOptions()
	withClient(&opts)
	lms := h.StartLMS(t, opts)
	start := func(database, interval string) *h.Gateway {
		return h.Start(t, h.Options{LMS: lms.URL, Database: database, Env: append([]string{"GATEWAY_DIRECTORY_INTERVAL=" + interval}, clientEnv...)})
	}
	reports := func(g *h.Gateway, outcome string) {
		h.Eventually(t, "the last sync is "+outcome, func() bool { return g.Metric("gateway_directory_last_sync", `outcome="`+outcome+`"`) == 1 })
	}
	first := start("", "1h")
	second := start(first.Database, "1h")
	reports(first, "ok")
	reports(second, "ok")
	h.Eventually(t, "the sync is counted", func() bool {
		return first.Metric("gateway_directory_syncs_total")+second.Metric("gateway_directory_syncs_total") > 0
	})
	h.Equal(t, first.Metric("gateway_directory_syncs_total")+second.Metric("gateway_directory_syncs_total"), 1.0, "syncs")

	// A replica that died in the middle of a sync keeps the turn only until its lease ends.
	h.Query(t, first.Database, `UPDATE directory_sync SET holder = 'dead', held_until = now() + '1s', succeeded_at = now() - interval '1 day'`)
	for _, course := range world.Courses {
		lms.RemoveCourse(course.ID)
	}
	eager := start(first.Database, "500ms")
	reports(eager, "empty")
	h.Equal(t, h.Query(t, first.Database, `SELECT count(*) FROM courses`), "9", "courses")
	if age := eager.Metric("gateway_directory_sync_age_seconds"); age < 86400 {
		t.Errorf("a refused sync made the age %v", age)
	}
	lms.PutCourse(demolms.Course{Key: h.Public})
	reports(eager, "partial")
	h.Equal(t, h.Query(t, first.Database, `SELECT count(*) FROM courses`), "9", "courses")

	eager.Stop()
	first.MustRun("directory", "sync", "--allow-removals")
	h.Equal(t, h.Query(t, first.Database, `SELECT key FROM courses`), h.Public, "courses")
	if strings.Contains(eager.Logs(), "s3cret") {
		t.Error("the log holds the client's secret")
	}
}

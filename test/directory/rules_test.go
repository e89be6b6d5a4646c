package directory_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"course-access-gateway/internal/demolms"
	h "course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

// The site's one rule puts corp.example in Employees, who alone see h.Private.

func aboutRequest(g *h.Gateway, browser http.Header) h.Request {
	return h.Request{URL: g.Proxy + "/courses/" + h.Private + "/about", Host: h.Host, Header: browser}
}

func seesPrivate(t *testing.T, g *h.Gateway, browser http.Header) bool {
	t.Helper()
	resp := h.Do(t, aboutRequest(g, browser))
	if resp.Status != http.StatusOK && resp.Status != http.StatusNotFound {
		t.Fatalf("the about page answered %d", resp.Status)
	}
	return resp.Status == http.StatusOK
}

// groupsOf gives each of a user's groups, and whether the membership is automatic.
func groupsOf(t *testing.T, g *h.Gateway, username string) string {
	t.Helper()
	return h.Query(t, g.Database, `SELECT g.name, automatic FROM memberships m JOIN groups g ON g.id = group_id
		JOIN users u ON u.id = user_id WHERE username = $1 ORDER BY m.id`, username)
}

func expect(t *testing.T, what string, got, want any) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %#v, want %#v", what, got, want)
	}
}

func importJSON(t *testing.T, g *h.Gateway, text string) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "directory.json")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	g.Import(file)
}

func create(t *testing.T, s *h.Site, path, format string, args ...any) string {
	t.Helper()
	var made struct{ ID int64 }
	s.Manage(t, "POST", path, fmt.Sprintf(format, args...)).JSON(t, &made)
	return fmt.Sprint(made.ID)
}

func addWaiting(t *testing.T, s *h.Site, rows string) {
	t.Helper()
	resp := h.Do(t, h.Request{
		Method: "POST", URL: s.Admin + h.API + "memberships/import/", Host: h.Host, ContentType: "text/csv", Body: "email,group\n" + rows,
		Header: http.Header{"Authorization": {"Bearer " + s.LMS.Bearer(h.Admin)}},
	})
	if resp.Status != http.StatusOK {
		t.Fatalf("import members: %d %s", resp.Status, resp.Body)
	}
}

func TestRulesThroughTheProxy(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{})
	g := s.Gateway
	create(t, s, "membership-rules/", `{"name": "Younger", "domain": "CORP.example", "group": %s}`, s.IDs["customers"])
	create(t, s, "membership-rules/", `{"name": "With an i", "domain": "inc.example", "group": %s}`, s.IDs["employees"])
	register := func(id int64, username, email string, active bool) http.Header {
		s.LMS.PutUser(demolms.User{ID: id, Username: username, Email: email, Active: active})
		return s.LMS.Browser(username)
	}

	t.Run("the whole domain matches on the first request, and the oldest rule wins", func(t *testing.T) {
		for i, c := range []struct {
			email string
			joins bool
		}{
			{"new@corp.example", true}, {"NEW2@Corp.EXAMPLE", true}, {"new@INC.example", true},
			{"new@sales.corp.example", false}, {"new@megacorp.example", false}, {"new@corp.example.org", false},
			{"corp.example@other.example", false}, {"a@other.example@corp.example", false}, {"a@corp.example@other.example", false},
			{"@corp.example", false}, {"corp.example", false}, {"", false}, {"new@córp.example", false}, {"new@İnc.example", false},
		} {
			username, want := fmt.Sprint("new", i), ""
			if c.joins {
				want = "Employees true"
			}
			expect(t, c.email+" sees the course", seesPrivate(t, g, register(int64(1000+i), username, c.email, true)), c.joins)
			expect(t, c.email+" is in", groupsOf(t, g, username), want)
		}
		expect(t, "the history credits", h.Query(t, g.Database, `SELECT via FROM history WHERE user_id = 1000`), "rule")
	})

	t.Run("another organization's rule does not apply", func(t *testing.T) {
		r := aboutRequest(g, register(1100, "red_new", "red_new@corp.example", true))
		r.Host = "red.example.com"
		expect(t, "status", h.Do(t, r).Status, http.StatusNotFound)
		expect(t, "later, on this host", seesPrivate(t, g, s.LMS.Browser("red_new")), false)
	})

	t.Run("activation", func(t *testing.T) {
		browser := register(1200, "late", "late@corp.example", false)
		expect(t, "before", seesPrivate(t, g, browser), false)
		register(1200, "late", "late@corp.example", true)
		time.Sleep(5 * time.Second) // the promise is for any request from then on
		expect(t, "after", seesPrivate(t, g, browser), true)

		register(116, "ivy", "ivy@corp.example", true) // whom the import listed as inactive
		expect(t, "an imported user", seesPrivate(t, g, s.LMS.Browser("ivy")), true)
	})

	t.Run("those known before the rule are not touched", func(t *testing.T) {
		expect(t, "on sight", seesPrivate(t, g, s.LMS.Browser("priya")), false)
		expect(t, "at a new address", seesPrivate(t, g, register(121, "kofi", "kofi@corp.example", true)), false)
		importJSON(t, g, `{"users": [{"id": 14, "username": "drifter", "email": "drew@corp.example", "organization": "Blue"}]}`)
		expect(t, "on joining the organization", groupsOf(t, g, "drifter"), "")
	})

	t.Run("a removal is never undone", func(t *testing.T) {
		expect(t, "at first", seesPrivate(t, g, register(1300, "gone", "gone@corp.example", true)), true)
		s.Manage(t, "DELETE", "memberships/"+h.Query(t, g.Database, `SELECT id FROM memberships WHERE user_id = 1300`)+"/", "")
		for _, active := range []bool{false, true} {
			expect(t, "on sight", seesPrivate(t, g, register(1300, "gone", "Gone@corp.example", active)), false)
			importJSON(t, g, fmt.Sprintf(`{"users": [{"id": 1300, "username": "gone", "email": "gone@corp.example", "is_active": %v, "organization": "Blue"}]}`, active))
		}
		expect(t, "after imports", groupsOf(t, g, "gone"), "")
	})

	t.Run("an import admits, and holds while serving", func(t *testing.T) {
		importJSON(t, g, `{"users": [{"id": 1400, "username": "filed", "email": "filed@corp.example", "organization": "Blue"}]}`)
		expect(t, "group", groupsOf(t, g, "filed"), "Employees true")
		expect(t, "the history credits", h.Query(t, g.Database, `SELECT via FROM history WHERE user_id = 1400`), "rule")

		browser := s.LMS.Browser("nina")
		expect(t, "as a learner", seesPrivate(t, g, browser), false)
		importJSON(t, g, `{"users": [{"id": 128, "username": "nina", "email": "nina@customer.example", "is_staff": true}]}`)
		h.Eventually(t, "nina is staff", func() bool { return seesPrivate(t, g, browser) })
	})

	t.Run("an existing membership is kept", func(t *testing.T) {
		seesPrivate(t, g, register(1500, "placed", "placed@corp.example", false))
		h.Query(t, g.Database, `INSERT INTO memberships (organization_id, user_id, group_id) SELECT organization_id, 1500, id FROM groups WHERE name = 'Customers'`)
		expect(t, "sees the course", seesPrivate(t, g, register(1500, "placed", "placed@corp.example", true)), false)
		expect(t, "group", groupsOf(t, g, "placed"), "Customers false")
	})

	t.Run("a waiting member comes before a rule", func(t *testing.T) {
		addWaiting(t, s, "Awaited@corp.example,Customers\nmoved@other.example,Employees\nkim@initech.example,Employees\n")
		expect(t, "sees the course", seesPrivate(t, g, register(1600, "awaited", "awaited@CORP.example", true)), false)
		expect(t, "group", groupsOf(t, g, "awaited"), "Customers false")
		expect(t, "one who takes the address later", seesPrivate(t, g, register(130, "mei", "moved@other.example", true)), true)
		expect(t, "a look-alike address", seesPrivate(t, g, register(1601, "kim", "kim@İnitech.example", true)), false)
		expect(t, "still waiting", h.Query(t, g.Database, `SELECT email FROM waiting_members`), "kim@initech.example")
	})

	t.Run("two replicas give one membership", func(t *testing.T) {
		replicas := []*h.Gateway{g, h.Start(t, h.Options{LMS: s.LMS.URL, Database: g.Database})}
		for i := range 6 {
			username := fmt.Sprint("racer", i)
			browser := register(int64(1700+i), username, username+"@corp.example", true)
			var requests sync.WaitGroup
			for n := range 6 {
				requests.Go(func() {
					if resp, err := h.Try(aboutRequest(replicas[n%2], browser)); resp.Status != http.StatusOK {
						t.Errorf("%s's first request: status %d, error %v", username, resp.Status, err)
					}
				})
			}
			requests.Wait()
			expect(t, username, groupsOf(t, g, username), "Employees true")
		}
	})
}

func TestPreviewAndApply(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{})
	reach := func(path string) string {
		var page struct{ Results []struct{ Username string } }
		s.Manage(t, "GET", "membership-rules/"+path, "").JSON(t, &page)
		var names []string
		for _, user := range page.Results {
			names = append(names, user.Username)
		}
		return strings.Join(names, " ")
	}
	status := func(as, host, method, path string) int {
		header := http.Header{"Authorization": {"Bearer " + s.LMS.Bearer(as)}}
		return h.Do(t, h.Request{Method: method, URL: s.Admin + h.API + "membership-rules/" + path, Host: host, Header: header}).Status
	}
	rule := s.IDs["r_corp"] + "/"
	s.Manage(t, "DELETE", "memberships/"+s.IDs["m_zoe"]+"/", "")
	s.Manage(t, "PATCH", "memberships/"+s.IDs["m_ali"]+"/", `{"user": 114}`)

	// Not john.smith, a member; ali and zoe, who were removed; ivy, inactive; emeka, of a subdomain; or rjohn, of Red.
	expect(t, "preview", reach(rule+"preview/"), "blue_admin dmitri ann_lee priya carla oscar")
	expect(t, "a page of it", reach(rule+"preview/?limit=2&offset=1"), "dmitri ann_lee")
	expect(t, "a rule not made yet", reach("preview/?domain=PARTNER.example"), "wang_fang layla hana bjorn mei")
	expect(t, "one that would be outranked", reach("preview/?domain=corp.example"), "")
	younger := create(t, s, "membership-rules/", `{"name": "Younger", "domain": "CORP.example", "group": %s}`, s.IDs["customers"])
	for _, c := range []struct {
		as, host, method, path string
		want                   int
	}{
		{h.Admin, h.Host, "GET", "preview/", 400}, {h.Admin, h.Host, "GET", "preview/?domain=%25%00", 400},
		{h.Admin, h.Host, "POST", younger + "/apply/", 400}, {h.Admin, h.Host, "GET", rule + "apply/", 405},
		{"red_admin", "red.example.com", "GET", rule + "preview/", 404}, {"red_admin", "red.example.com", "POST", rule + "apply/", 404},
		{h.Member, h.Host, "POST", rule + "apply/", 403},
	} {
		expect(t, fmt.Sprint(c), status(c.as, c.host, c.method, c.path), c.want)
	}

	priya := s.LMS.Browser("priya")
	expect(t, "before", seesPrivate(t, s.Gateway, priya), false)
	expect(t, "apply", s.Manage(t, "POST", "membership-rules/"+rule+"apply/", "").Body, "{\"added\":6}\n")
	expect(t, "after", seesPrivate(t, s.Gateway, priya), true)
	expect(t, "priya", groupsOf(t, s.Gateway, "priya"), "Employees true")
	expect(t, "zoe", groupsOf(t, s.Gateway, "zoe"), "")
	expect(t, "the history", h.Query(t, s.Database, `SELECT via, actor_id FROM history WHERE user_id = 120`), "rule 100")
	expect(t, "again", s.Manage(t, "POST", "membership-rules/"+rule+"apply/", "").Body, "{\"added\":0}\n")
}

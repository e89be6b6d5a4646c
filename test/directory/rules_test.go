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

	demolms "course-access-gateway/internal/demo/lms"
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
			h.Equal(t, seesPrivate(t, g, register(int64(1000+i), username, c.email, true)), c.joins, c.email+" sees the course")
			h.Equal(t, groupsOf(t, g, username), want, c.email+" is in")
		}
		h.Equal(t, h.Query(t, g.Database, `SELECT via FROM history WHERE user_id = 1000`), "rule", "the history credits")
	})

	t.Run("another organization's rule does not apply", func(t *testing.T) {
		r := aboutRequest(g, register(1100, "red_new", "red_new@corp.example", true))
		r.Host = "red.example.com"
		h.Equal(t, h.Do(t, r).Status, http.StatusNotFound, "status")
		h.Equal(t, seesPrivate(t, g, s.LMS.Browser("red_new")), false, "later, on this host")
	})

	t.Run("activation", func(t *testing.T) {
		browser := register(1200, "late", "late@corp.example", false)
		h.Equal(t, seesPrivate(t, g, browser), false, "before")
		register(1200, "late", "late@corp.example", true)
		time.Sleep(5 * time.Second) // the promise is for any request from then on
		h.Equal(t, seesPrivate(t, g, browser), true, "after")

		register(116, "ivy", "ivy@corp.example", true) // whom the import listed as inactive
		h.Equal(t, seesPrivate(t, g, s.LMS.Browser("ivy")), true, "an imported user")
	})

	t.Run("those known before the rule are not touched", func(t *testing.T) {
		h.Equal(t, seesPrivate(t, g, s.LMS.Browser("priya")), false, "on sight")
		h.Equal(t, seesPrivate(t, g, register(121, "kofi", "kofi@corp.example", true)), false, "at a new address")
		importJSON(t, g, `{"users": [{"id": 14, "username": "drifter", "email": "drew@corp.example", "organization": "Blue"}]}`)
		h.Equal(t, groupsOf(t, g, "drifter"), "", "on joining the organization")
	})

	t.Run("a removal is never undone", func(t *testing.T) {
		h.Equal(t, seesPrivate(t, g, register(1300, "gone", "gone@corp.example", true)), true, "at first")
		s.Manage(t, "DELETE", "memberships/"+h.Query(t, g.Database, `SELECT id FROM memberships WHERE user_id = 1300`)+"/", "")
		for _, active := range []bool{false, true} {
			h.Equal(t, seesPrivate(t, g, register(1300, "gone", "Gone@corp.example", active)), false, "on sight")
			importJSON(t, g, fmt.Sprintf(`{"users": [{"id": 1300, "username": "gone", "email": "gone@corp.example", "is_active": %v, "organization": "Blue"}]}`, active))
		}
		h.Equal(t, groupsOf(t, g, "gone"), "", "after imports")
	})

	t.Run("an import admits, and holds while serving", func(t *testing.T) {
		importJSON(t, g, `{"users": [{"id": 1400, "username": "filed", "email": "filed@corp.example", "organization": "Blue"}]}`)
		h.Equal(t, groupsOf(t, g, "filed"), "Employees true", "group")
		h.Equal(t, h.Query(t, g.Database, `SELECT via FROM history WHERE user_id = 1400`), "rule", "the history credits")

		browser := s.LMS.Browser("nina")
		h.Equal(t, seesPrivate(t, g, browser), false, "as a learner")
		importJSON(t, g, `{"users": [{"id": 128, "username": "nina", "email": "nina@customer.example", "is_staff": true}]}`)
		h.Eventually(t, "nina is staff", func() bool { return seesPrivate(t, g, browser) })
	})

	t.Run("an existing membership is kept", func(t *testing.T) {
		seesPrivate(t, g, register(1500, "placed", "placed@corp.example", false))
		h.Query(t, g.Database, `INSERT INTO memberships (organization_id, user_id, group_id) SELECT organization_id, 1500, id FROM groups WHERE name = 'Customers'`)
		h.Equal(t, seesPrivate(t, g, register(1500, "placed", "placed@corp.example", true)), false, "sees the course")
		h.Equal(t, groupsOf(t, g, "placed"), "Customers false", "group")
	})

	t.Run("a waiting member comes before a rule", func(t *testing.T) {
		addWaiting(t, s, "Awaited@corp.example,Customers\nmoved@other.example,Employees\nkim@initech.example,Employees\n")
		h.Equal(t, seesPrivate(t, g, register(1600, "awaited", "awaited@CORP.example", true)), false, "sees the course")
		h.Equal(t, groupsOf(t, g, "awaited"), "Customers false", "group")
		h.Equal(t, seesPrivate(t, g, register(130, "mei", "moved@other.example", true)), true, "one who takes the address later")
		h.Equal(t, seesPrivate(t, g, register(1601, "kim", "kim@İnitech.example", true)), false, "a look-alike address")
		h.Equal(t, h.Query(t, g.Database, `SELECT email FROM waiting_members`), "kim@initech.example", "still waiting")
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
			h.Equal(t, groupsOf(t, g, username), "Employees true", username)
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
	h.Equal(t, reach(rule+"preview/"), "blue_admin dmitri ann_lee priya carla oscar", "preview")
	h.Equal(t, reach(rule+"preview/?limit=2&offset=1"), "dmitri ann_lee", "a page of it")
	h.Equal(t, reach("preview/?domain=PARTNER.example"), "wang_fang layla hana bjorn mei", "a rule not made yet")
	h.Equal(t, reach("preview/?domain=corp.example"), "", "one that would be outranked")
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
		h.Equal(t, status(c.as, c.host, c.method, c.path), c.want, fmt.Sprint(c))
	}

	priya := s.LMS.Browser("priya")
	h.Equal(t, seesPrivate(t, s.Gateway, priya), false, "before")
	h.Equal(t, s.Manage(t, "POST", "membership-rules/"+rule+"apply/", "").Body, "{\"added\":6}\n", "apply")
	h.Equal(t, seesPrivate(t, s.Gateway, priya), true, "after")
	h.Equal(t, groupsOf(t, s.Gateway, "priya"), "Employees true", "priya")
	h.Equal(t, groupsOf(t, s.Gateway, "zoe"), "", "zoe")
	h.Equal(t, h.Query(t, s.Database, `SELECT via, actor_id FROM history WHERE user_id = 120`), "rule 100", "the history")
	h.Equal(t, s.Manage(t, "POST", "membership-rules/"+rule+"apply/", "").Body, "{\"added\":0}\n", "again")
}

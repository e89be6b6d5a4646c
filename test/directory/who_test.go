package directory_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	demolms "course-access-gateway/internal/demo/lms"
	h "course-access-gateway/test/harness"
)

func TestWhoIsWho(t *testing.T) {
	t.Parallel()
	s := h.StartSite(t, h.Options{})
	g := s.Gateway
	visits := func(t *testing.T, id int64, username, email string) bool {
		s.LMS.PutUser(demolms.User{ID: id, Username: username, Email: email, Active: true})
		return seesPrivate(t, g, s.LMS.Browser(username))
	}
	load := func(t *testing.T, file string) gjson.Result {
		resp := h.Do(t, h.Request{
			Method: "POST", URL: s.Admin + h.API + "memberships/import/", Host: h.Host, ContentType: "text/csv", Body: file,
			Header: http.Header{"Authorization": {"Bearer " + s.LMS.Bearer(h.Admin)}},
		})
		h.Equal(t, resp.Status, http.StatusOK, "the import's status")
		return gjson.Parse(resp.Body)
	}
	listed := func(t *testing.T, path, value, field string) string {
		return strings.Trim(gjson.Get(s.Manage(t, "GET", path+url.QueryEscape(value), "").Body, "results.#."+field).Raw, "[]")
	}

	t.Run("an account that was made again", func(t *testing.T) {
		for i, file := range []string{"username,group\nagain0,Employees", "email,group\nagain1@x.example,Employees"} {
			id, name := int64(2000+10*i), []string{"again0", "again1"}[i]
			visits(t, id, name, name+"@x.example")
			visits(t, id+1, name, name+"@x.example")
			h.Equal(t, load(t, file).Get("added").Int(), int64(1), "added")
			h.Equal(t, seesPrivate(t, g, s.LMS.Browser(name)), true, "the living account sees the course")
			h.Equal(t, listed(t, "users/?search=", name, "id"), []string{"2001", "2011"}[i], "searching finds one")
		}
		// As the last release left them.
		h.Query(t, g.Database, `UPDATE users SET active = true WHERE id = 2010`)
		h.Equal(t, load(t, "email,group\nagain1@x.example,Employees").Get("unchanged").Int(), int64(1), "unchanged")
		h.Equal(t, listed(t, "users/?email_exact=", "again1@x.example", "id"), "2011", "by address")
	})

	t.Run("a domain in its own letters and in punycode", func(t *testing.T) {
		visits(t, 2100, "early", "early@BÜCHER.example")
		visits(t, 2101, "coded", "coded@xn--bcher-kva.example")
		visits(t, 2102, "plain", "plain@bucher.example")
		for _, domain := range []string{"bücher.example", "xn--bcher-kva.example"} {
			h.Equal(t, strings.TrimSuffix(listed(t, "users/?search=", "@"+domain, "id"), ",2102"), "2100,2101", domain+" is searched for")
			h.Equal(t, listed(t, "users/?email_exact=", "early@"+domain, "id"), "2100", domain+" is an exact address")
		}
		h.Equal(t, listed(t, "membership-rules/preview/?domain=", "xn--bcher-kva.example", "id"), "2100,2101", "a rule's preview")

		did := load(t, "email,group\nearly@xn--bcher-kva.example,Employees\ncoded@bücher.example,Employees\n"+
			"one@münchen.example,Employees\nONE@xn--mnchen-3ya.example,Employees\ntwo@xn--mnchen-3ya.example,Employees")
		h.Equal(t, did.Get("[added,waiting]").Raw, "[2,2]", "added and waiting")
		h.Equal(t, listed(t, "waiting-members/?search=", "münchen", "email"), `"one@münchen.example","two@xn--mnchen-3ya.example"`, "waiting members are searched for")
		h.Equal(t, visits(t, 2103, "neither", "one@munchen.example"), false, "another domain")
		h.Equal(t, visits(t, 2104, "one", "one@xn--mnchen-3ya.example"), true, "waited in letters")
		h.Equal(t, visits(t, 2105, "two", "two@MÜNCHEN.example"), true, "waited in punycode")

		create(t, s, "membership-rules/", `{"name": "Books", "domain": "xn--bcher-kva.example", "group": %s}`, s.IDs["employees"])
		h.Equal(t, visits(t, 2106, "ruled", "ruled@Bücher.example"), true, "by the rule")
		h.Equal(t, visits(t, 2107, "unruled", "unruled@bucher.example"), false, "without the dots")
	})

	t.Run("a wait that has lapsed counts as none", func(t *testing.T) {
		load(t, "email,group,expires_at\nlapsed@corp.example,Customers,2001-01-01")
		h.Equal(t, visits(t, 2200, "lapsed", "lapsed@corp.example"), true, "sees the course")
		h.Equal(t, groupsOf(t, g, "lapsed"), "Employees true", "group")
		h.Equal(t, listed(t, "waiting-members/?search=", "lapsed", "id"), "", "still waiting")
	})
}

package console_test

import (
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"course-access-gateway/test/harness"
)

const markup = `"'><marquee id=x>`

var (
	idInPath   = regexp.MustCompile(`[0-9a-f-]{36}|\d+`)
	translated = regexp.MustCompile(`(?s)⟦.*⟧`)
	word       = regexp.MustCompile(`[A-Za-z]{2,}`)
)

// crawl returns the pages at the given paths, and one of each kind that links lead to from them.
func crawl(b *browser, start ...string) (pages []page) {
	seen := map[string]bool{}
	for i, queue := 0, start; i < len(queue); i++ {
		u, _ := url.Parse(queue[i])
		query := u.Query()
		kind := idInPath.ReplaceAllString(u.Path, "") + query.Get("show") + query.Get("mode")
		if query.Get("show") == "" {
			kind += strings.Join(slices.Sorted(maps.Keys(query)), " ")
		}
		if kind = strings.TrimPrefix(kind, "/o/"); seen[kind] && i >= len(start) {
			continue
		}
		seen[kind] = true
		p := b.get(queue[i]).status(http.StatusOK)
		if strings.HasPrefix(p.Header.Get("Content-Type"), "text/html") {
			pages = append(pages, p)
		}
		for _, a := range p.all("a") {
			if path, ours := strings.CutPrefix(attr(a, "href"), "/console"); ours {
				queue = append(queue, path)
			}
		}
	}
	return pages
}

// TestEveryPage puts markup into every name, and reads each kind of page in the accented locale.
func TestEveryPage(t *testing.T) {
	t.Parallel()
	s := harness.StartSite(t, harness.Options{})
	b := signIn(t, s.Gateway, harness.Host, s.Token(harness.Staff))
	b.header.Set("Accept-Language", "xx, eo;q=0.9, en;q=0.8")
	harness.Query(t, s.Database, `UPDATE users SET name = name || $1, email = $1 || email WHERE id IN (101, 103, 104)`, markup)
	harness.Query(t, s.Database, `UPDATE courses SET name = name || $1`, markup)
	harness.Query(t, s.Database, `INSERT INTO shadow_denials VALUES ($1, 103, 'course.enroll', '', 2, now()), ($1, NULL, 'course.see_exists', '', 1, now())`, python)
	group := b.post("/groups/new", "name", markup, "description", markup).path
	id := strings.TrimPrefix(group, "/groups/")
	pages := []page{
		b.post(group, "member", "zoe", "expires_at", "2099-01-31"), b.post(group+"/courses", "scope", "all", "action", "open"), b.post(group, "member", "new@corp.example"), b.post(group, "course", python),
		b.post(group+"/edit", "name", markup, "description", markup+"!"),
		b.post("/rules/new", "name", markup, "domain", "partner.example", "group", id),
		b.post("/rules/new", "name", markup, "domain", "partner.example", "group", id),
		b.post("/rules/new", "name", markup, "domain", "community.example", "preview", ""),
		b.post("/tokens", "name", markup), b.post("/mode", "mode", "shadow"),
		b.post("/organizations/edit", "short_name", markup, "hosts", harness.Host, "course_orgs", "Blue", "admins", harness.Admin),
		b.post("/groups/new", "name", markup+markup+markup, "description", "</textarea>"+markup).status(http.StatusBadRequest),
		b.post("/learners", "action", "remove", "id", markup),
		b.upload("email,group,expires_at\n<marquee>,<marquee>,<marquee>\n", "").status(http.StatusBadRequest),
		b.upload("email,group,expires_at\nzoe@corp.example,Employees,2001-01-01\n", "").status(http.StatusOK),
		b.get("/nowhere").status(http.StatusNotFound), b.get("/logout").status(http.StatusMethodNotAllowed),
	}

	harness.Query(t, s.Database, `UPDATE tokens SET last_used_at = now() + interval '1 hour'`) // the one thing that a GET notes
	before := harness.Dump(t, s.Database)
	pages = append(pages, crawl(b, "/", "/login", group, group+"/delete", "/learners/104", "/learners?"+form("q", markup, "show", markup))...)
	if harness.Dump(t, s.Database) != before {
		t.Error("a GET changed the database")
	}
	if len(pages) < 55 {
		t.Errorf("found only %d pages", len(pages))
	}

	stored := map[string]bool{"textarea": true}
	for _, w := range word.FindAllString(harness.Query(t, s.Database, `
		SELECT concat_ws(' ', username, name, email) FROM users UNION ALL SELECT key || ' ' || name FROM courses UNION ALL
		SELECT name || ' ' || description FROM groups UNION ALL SELECT name || ' ' || domain FROM rules UNION ALL
		SELECT short_name FROM organizations UNION ALL SELECT host FROM organization_hosts UNION ALL SELECT email FROM waiting_members`), -1) {
		stored[w] = true
	}
	for _, p := range pages {
		checkHeaders(p)
		if lang := attr(p.one("html"), "lang"); lang != "eo" {
			t.Fatalf("%s is in %q", p.path, lang)
		}
		harness.Equal(t, len(p.all("h1")), 1)
		checkNode(p, p.doc, stored)
	}
}

func checkHeaders(p page) {
	policy := p.Header.Get("Content-Security-Policy")
	for _, want := range []string{"default-src 'none'", "script-src 'self';", "style-src 'self';", "form-action 'self'", "frame-ancestors 'none'", "base-uri 'none'"} {
		if !strings.Contains(policy, want) {
			p.t.Errorf("%s: the policy %q lacks %q", p.path, policy, want)
		}
	}
	harness.Equal(p.t, p.Header.Get("Cache-Control")+" "+p.Header.Get("X-Content-Type-Options"), "no-store nosniff")
}

// checkNode looks for injected or inline markup, controls without labels, and words that are neither
// translated nor the site's own data.
func checkNode(p page, n *html.Node, stored map[string]bool) {
	if attr(n, "translate") == "no" || n.Data == "time" {
		return
	}
	texts := []string{attr(n, "aria-label"), attr(n, "placeholder"), attr(n, "title"), attr(n, "data-label")}
	switch {
	case n.Type == html.TextNode:
		texts = []string{n.Data}
	case n.Data == "marquee", n.Data == "style", n.Data == "script" && (n.FirstChild != nil || !strings.HasPrefix(attr(n, "src"), "/console/")):
		p.t.Errorf("%s has a <%s>", p.path, n.Data)
	case slices.Contains([]string{"input", "select", "textarea"}, n.Data) && attr(n, "type") != "hidden":
		labelled := slices.ContainsFunc(p.all("label"), func(l *html.Node) bool {
			return l == n.Parent || attr(l, "for") != "" && attr(l, "for") == attr(n, "id")
		})
		if !labelled && attr(n, "aria-label") == "" {
			p.t.Errorf("%s: the field %q has no label", p.path, attr(n, "name"))
		}
	case (n.Data == "a" || n.Data == "button") && text(n)+attr(n, "aria-label") == "":
		p.t.Errorf("%s has a <%s> with no name", p.path, n.Data)
	}
	for _, a := range n.Attr {
		if a.Key == "style" || strings.HasPrefix(a.Key, "on") || a.Key == "id" && len(p.all("#"+a.Val)) > 1 {
			p.t.Errorf("%s has %s=%q", p.path, a.Key, a.Val)
		}
	}
	for _, w := range word.FindAllString(translated.ReplaceAllString(strings.Join(texts, " "), ""), -1) {
		if !stored[w] {
			p.t.Errorf("%s: %q is not translated", p.path, texts)
			break
		}
	}
	for child := range n.ChildNodes() {
		checkNode(p, child, stored)
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	s, admin := startSite(t)
	token, group := s.Token(harness.Admin), "/groups/"+s.IDs["employees"]
	harness.Query(t, s.Database, `UPDATE tokens SET last_used_at = now() + interval '1 hour'`)
	before := harness.Dump(t, s.Database)

	for _, header := range []http.Header{
		{"Sec-Fetch-Site": {"cross-site"}}, {"Sec-Fetch-Site": {"same-site"}}, {"Origin": {"https://evil.example"}}, {"Origin": {"null"}},
		{"Origin": {"http://courses." + harness.Host}},
	} {
		b := admin.as(t)
		b.header = header
		for _, path := range []string{"/login", "/logout", "/groups/new", group + "/delete", "/mode", "/tokens", "/import"} {
			checkHeaders(b.post(path, "token", token, "name", "Forged", "mode", "off").status(http.StatusForbidden).says("another site"))
		}
	}
	admin.send(http.MethodDelete, group+"/delete", "", "").status(http.StatusMethodNotAllowed)
	admin.get("/courses?" + form("open", "0 "+python)).at("/courses")
	admin.post("/groups/new", "name", strings.Repeat("x", 1<<20)).status(http.StatusRequestEntityTooLarge)
	admin.send(http.MethodPost, "/groups/new", formType, "name=%zz").status(http.StatusBadRequest)
	admin.send(http.MethodPost, "/import", "multipart/form-data; boundary=x", "--x\r\nbroken").status(http.StatusBadRequest)
	admin.post("/mode").status(http.StatusBadRequest)
	admin.post("/groups/0/edit", "name", "Zero").status(http.StatusNotFound)
	admin.get("/static/nothing.css").status(http.StatusNotFound)

	for _, odd := range []string{"\x00", "\xff", "-1", "99999999999999999999", "%_\\", "0x"} {
		query := "?" + form("q", odd, "page", odd, "group", odd, "show", odd, "user", odd, "actor", odd, "columns", odd, "mode", odd,
			"after", odd, "address", odd, "course", odd)
		for _, path := range []string{"/", "/mode", "/groups", group, "/courses", "/learners", "/learners/101", "/rules", "/history", "/tokens", "/export"} {
			if p := admin.get(path + query); p.Status >= http.StatusInternalServerError {
				t.Errorf("GET %s: %d", p.path, p.Status)
			}
		}
		for _, path := range []string{group, "/courses", "/learners", "/learners/101", "/rules/new", "/settings", "/import"} {
			admin.post(path, "member", odd, "expires_at", odd, "open", odd+" "+python, "group", odd, "id", odd, "action", "move",
				"domain", odd, "multiple_groups", odd, "digest", odd).status(http.StatusBadRequest)
		}
	}
	if harness.Dump(t, s.Database) != before {
		t.Error("a refused request changed the database")
	}

	admin.header = http.Header{"Origin": {"http://" + harness.Host}}
	admin.post("/groups/new", "name", "Ours").says("The group is saved")
}

func TestDatabaseOutage(t *testing.T) {
	t.Parallel()
	g := harness.Start(t, harness.Options{})
	b := signIn(t, g, "", g.Token("first"))
	b.origin = harness.Start(t, harness.Options{Database: "postgres://gateway@" + harness.FreeAddress(t) + "/gateway"}).Admin
	b.get("/login").at("/login")
	checkHeaders(b.post("/groups/new", "name", "Lost").status(http.StatusServiceUnavailable).says("database cannot be reached"))
	b.origin = g.Admin
	b.get("/groups").at("/groups")
}

func TestOrganizationsAreSealed(t *testing.T) {
	t.Parallel()
	s, blue := startSite(t)
	const safety = "course-v1:Red+Safety+2021"
	red := signIn(t, s.Gateway, redHost, s.Token("red_admin"))
	group := red.post("/groups/new", "name", "Riveters").path
	id := strings.TrimPrefix(group, "/groups/")
	red.post(group, "member", "rosa").says("Rosa Marin")
	red.post(group, "member", "later@factory.example")
	red.post(group, "course", safety).says("Workshop Safety")
	rule := red.post("/rules/new", "domain", "factory.example", "group", id).path
	query := func(sql string) string { return harness.Query(t, s.Database, sql) }
	token := "/tokens/" + query(`SELECT id FROM tokens WHERE user_id = 117`) + "/revoke"
	query(`UPDATE tokens SET last_used_at = now() + interval '1 hour'`)
	before := harness.Dump(t, s.Database)

	for _, p := range crawl(blue, "/", "/history?user=118", "/history?group="+id, "/learners?show=waiting&group="+id, "/courses?group="+id) {
		for _, secret := range []string{"Riveters", "Rosa", "factory", "Workshop", "red_admin", "/organizations"} {
			if strings.Contains(p.Body, secret) {
				t.Errorf("%s shows %q", p.path, secret)
			}
		}
	}
	for _, path := range []string{group, group + "/edit", group + "/delete", group + "/courses", group + "/members", "/courses/remove?" + form("course", safety),
		"/memberships/" + query(`SELECT id FROM memberships WHERE user_id = 118`), rule, rule + "/edit", rule + "/delete", token, redBase + "/groups/new"} {
		blue.get(path).status(http.StatusNotFound)
		blue.post(path, "name", "Taken", "member", "ali").status(http.StatusNotFound)
	}
	blue.get("/learners/118").status(http.StatusNotFound)
	blue.get("/export?group=" + id).status(http.StatusNotFound)
	blue.post("/learners/118", "group", s.IDs["employees"]).status(http.StatusNotFound)
	blue.post("/learners/101", "group", id).status(http.StatusBadRequest)
	blue.post("/learners/101", "remove", query(`SELECT id FROM memberships WHERE user_id = 118`)).says("!Rosa")
	blue.post("/learners", "action", "move", "id", "101", "group", id).status(http.StatusBadRequest)
	blue.post("/learners", "action", "move", "id", "118", "group", s.IDs["employees"]).says("0 learners")
	blue.post("/learners", "action", "remove", "id", "118").says("0 learners")
	blue.post("/learners?show=waiting", "action", "remove", "waiting", query(`SELECT id FROM waiting_members`)).says("0 addresses")
	blue.post("/courses", "scope", "all", "action", "open", "group", id).status(http.StatusBadRequest)
	blue.post("/groups/"+s.IDs["employees"]+"/courses", "from", id).says("0 courses")
	blue.post("/groups/"+s.IDs["employees"]+"/courses", "action", "open", "course", safety).says("0 courses")
	blue.post("/groups/"+s.IDs["employees"], "remove_waiting", query(`SELECT id FROM waiting_members`)).says("!factory")
	blue.post("/courses", "open", "0 "+safety).status(http.StatusBadRequest)
	blue.post("/courses", "close", id+" "+safety).status(http.StatusNotFound)
	for _, path := range []string{"/organizations/new", "/organizations/edit", "/organizations/delete"} {
		blue.post(path, "short_name", "Mine").status(http.StatusForbidden)
	}
	blue.host = redHost
	blue.get("/groups").status(http.StatusForbidden)
	if harness.Dump(t, s.Database) != before {
		t.Error("one organization's admin changed something")
	}

	red.host = "" // the admin port's own address, which is no organization's
	red.get("/groups").says("Riveters", "!Employees")
	staff := signIn(t, s.Gateway, harness.Host, s.Token(harness.Staff))
	staff.post(redBase+"/groups/new", "name", "Welders").says("Welders")
	staff.get(redBase+"/groups").says("Riveters", "Welders", "!Employees")
	staff.get("/groups").says("Employees", "!Welders")
}

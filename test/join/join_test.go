package join_test

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestMain(m *testing.M) { harness.Main(m) }

// link is a join link's page.
type link struct {
	api.Site
	id   int64
	path string
}

func makeLink(s api.Site, f api.Fields) link {
	s.T.Helper()
	made := s.Write(http.StatusCreated, http.MethodPost, "join-links/", f)
	u, err := url.Parse(made.Get("url").Str)
	harness.Must(s.T, err)
	harness.Equal(s.T, u.Host, api.BlueHost)
	return link{s, made.Get("id").Int(), u.Path}
}

func (l link) request(method, user, body string, headers ...string) harness.Request {
	r := harness.Request{Method: method, URL: l.Gateway.Proxy + l.path, Host: l.Host, Header: l.LMS.Browser(user), Body: body, ContentType: "application/x-www-form-urlencoded"}
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	return r
}

func (l link) want(r harness.Request, status int, text string) harness.Response {
	l.T.Helper()
	got := harness.Do(l.T, r)
	if got.Status != status || !strings.Contains(html.UnescapeString(got.Body), text) {
		_, shown, _ := strings.Cut(got.Body, "<main>")
		l.T.Errorf("%s: got %d, want %d and %q in %s", r.Method, got.Status, status, text, shown)
	}
	return got
}

func (l link) open(user string, status int, text string) harness.Response {
	l.T.Helper()
	return l.want(l.request(http.MethodGet, user, ""), status, text)
}

func (l link) join(user string, status int, text string) {
	l.T.Helper()
	l.want(l.request(http.MethodPost, user, "", "Sec-Fetch-Site", "same-origin"), status, text)
}

// refuses requires the same page of opening the link and of posting its form.
func (l link) refuses(user string, status int, text string) {
	l.T.Helper()
	l.open(user, status, text)
	l.join(user, status, text)
}

func find(t testing.TB, pattern, text string) string {
	t.Helper()
	m := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if m == nil {
		t.Fatalf("no %s in %s", pattern, text)
	}
	return m[1]
}

func TestAVisitorSignsInAndJoins(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	group := s.Group("Acme", api.Python)
	l := makeLink(s, api.Fields{"group": group, "membership_days": 30})
	secret := l.path[strings.LastIndex(l.path, "/")+1:]

	page := l.open("", http.StatusOK, "/register?next=")
	harness.Equal(t, page.Header.Get("Referrer-Policy"), "no-referrer")
	harness.Equal(t, strings.Contains(page.Body, secret), false, "the LMS would log the secret")
	next, err := url.QueryUnescape(find(t, `/login\?next=([^"]+)`, page.Body))
	harness.Must(t, err)
	back := link{s, l.id, next}
	back.join("", http.StatusOK, "Sign in")
	back.refuses("ivy", http.StatusForbidden, "Activate your account")

	form := back.request(http.MethodGet, "ali", "")
	token := "token=" + find(t, `name="token" value="(\w+)"`, back.want(form, http.StatusOK, "signed in as ali@corp.example").Body)
	post := func(body string, headers ...string) harness.Request {
		return back.request(http.MethodPost, "ali", body, append(headers, "Cookie", form.Header.Get("Cookie"))...)
	}
	for _, forged := range []harness.Request{
		post(""), post("token=x", "Origin", "null"), post(token, "Origin", "http://other.example"), post(token, "Sec-Fetch-Site", "same-site"),
		back.request(http.MethodPost, "zoe", token),
	} {
		back.want(forged, http.StatusForbidden, "Nothing was changed")
	}
	api.Lines(t, s.Members())
	for range 2 {
		back.want(post(token, "Origin", "null"), http.StatusOK, "/courses/"+api.Python+"/about")
	}
	harness.Equal(t, s.Sees("ali", api.Python), true)
	membership := s.Get("memberships/").Get("results.0")
	harness.Equal(t, time.Until(membership.Get("expires_at").Time()).Round(24*time.Hour), 30*24*time.Hour)
	harness.Equal(t, s.Get("join-links/?group=%v", group).Get("results.0.uses").Int(), 1)
	api.Lines(t, api.Rows(s.Get("audit/?via=link"), "user.username", "after.join_link"), fmt.Sprint("ali | ", l.id))
	harness.Equal(t, strings.Contains(s.Get("explain/?user=%v&course=%v", api.Ali, api.Python).Raw, fmt.Sprint("by join link ", l.id)), true)

	// The same link does not renew, and a new one does.
	s.Write(http.StatusOK, http.MethodPatch, fmt.Sprintf("memberships/%d/", membership.Get("id").Int()), api.Fields{"expires_at": "2020-01-01T00:00:00Z"})
	l.refuses("ali", http.StatusForbidden, "does not renew")
	makeLink(s, api.Fields{"group": group}).join("ali", http.StatusOK, "You are in “Acme”")

	// A revoked link, a made-up one and an altered ticket look the same.
	unknown := link{s, 0, strings.Replace(l.path, secret, strings.Repeat("A", len(secret)), 1)}.open("zoe", http.StatusNotFound, "").Body
	harness.Equal(t, link{s, 0, strings.Replace(next, fmt.Sprint(l.id, "-"), fmt.Sprint(l.id, "-9"), 1)}.open("zoe", http.StatusNotFound, "").Body, unknown)
	s.Red().Send(http.StatusNotFound, http.MethodDelete, fmt.Sprintf("join-links/%d/", l.id), "", "")
	s.Remove("join-links", l.id)
	for _, gone := range []link{l, back} {
		harness.Equal(t, gone.open("zoe", http.StatusNotFound, "").Body, unknown)
	}
	api.Lines(t, s.Members(), "ali | Acme")
	harness.Equal(t, strings.Contains(s.Gateway.Logs()+s.Get("audit/").Raw, secret), false)
}

func TestWhomALinkRefuses(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	group, other := s.Group("Acme"), s.Group("Other")
	l := makeLink(s, api.Fields{"group": group, "domains": []string{"@CORP.example"}})
	l.refuses("Mike", http.StatusForbidden, "for addresses at corp.example")
	l.refuses("rosa", http.StatusForbidden, "cannot use this link")
	s.Create("memberships", api.Fields{"user": api.Ali, "group": other})
	l.refuses("ali", http.StatusConflict, "another group")
	s.Remove("memberships", s.Create("memberships", api.Fields{"user": api.Zoe, "group": group}))
	l.refuses("zoe", http.StatusForbidden, "You were removed")
	path := fmt.Sprintf("join-links/%d/", l.id)
	s.Write(http.StatusOK, http.MethodPatch, path, api.Fields{"expires_at": "2020-01-01T00:00:00Z"})
	for _, user := range []string{"", "carla"} {
		l.refuses(user, http.StatusGone, "has ended")
	}
	for field, value := range (api.Fields{"group": other, "max_uses": 0, "membership_days": "soon", "domains": []string{"a b"}}) {
		harness.Equal(t, s.Write(http.StatusBadRequest, http.MethodPatch, path, api.Fields{field: value}).Get(field).Exists(), true, field)
	}
	api.Lines(t, s.Members(), "ali | Other")

	// A manager reaches only the links of their own group.
	s.Write(http.StatusOK, http.MethodPatch, fmt.Sprintf("course-access-groups/%d/", other), api.Fields{"managers": []int{api.Mike}})
	manager := s.As("Mike", s.Host)
	own := makeLink(manager, api.Fields{"group": other})
	api.Lines(t, api.Rows(manager.Get("join-links/"), "id"), fmt.Sprint(own.id))
	for _, method := range []string{http.MethodGet, http.MethodPatch, http.MethodDelete} {
		manager.Send(http.StatusNotFound, method, path, "application/json", "{}")
	}
	harness.Equal(t, manager.Write(http.StatusBadRequest, http.MethodPost, "join-links/", api.Fields{"group": group}).Get("group.0").Str,
		fmt.Sprint("Invalid group id: ", group))
	manager.Remove("join-links", own.id)

	// The LMS's word on activation is newer than the directory's.
	s.Sync(api.Account(api.Mike, "Mike", "Mike.Turner@Customer.example", false))
	makeLink(s, api.Fields{"group": group}).open("Mike", http.StatusOK, "<form")

	race := func(l link, users ...string) map[int]int {
		statuses := make(chan int, len(users))
		var all sync.WaitGroup
		for _, user := range users {
			r := l.request(http.MethodPost, user, "", "Sec-Fetch-Site", "same-origin")
			all.Go(func() {
				got, _ := harness.Try(r)
				statuses <- got.Status
			})
		}
		all.Wait()
		tally := map[int]int{}
		for range users {
			tally[<-statuses]++
		}
		return tally
	}
	twice := makeLink(s, api.Fields{"group": group, "max_uses": 2})
	harness.Equal(t, race(twice, "carla", "Mike", "johnb", "percy"), map[int]int{http.StatusOK: 2, http.StatusGone: 2})
	twice.refuses("vera", http.StatusGone, "used up")
	s.Exec(`UPDATE groups SET seats = 3`)
	open := makeLink(s, api.Fields{"group": group})
	harness.Equal(t, race(open, "vera", "yusuf", "tom-k"), map[int]int{http.StatusOK: 1, http.StatusConflict: 2})
	open.refuses("emeka", http.StatusConflict, "“Acme” is full")
	s.Exec(`UPDATE groups SET expires_at = '2020-01-01'`)
	open.refuses("emeka", http.StatusGone, "has ended")
}

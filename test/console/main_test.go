// Package console_test uses the console over plain HTTP, as a browser without JavaScript does.
package console_test

import (
	"bytes"
	"cmp"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	formType      = "application/x-www-form-urlencoded"
	sessionCookie = "gateway_session"
	redHost       = "red.example.com"
	redBase       = "/o/9d7a5e42-1c3f-4b68-a2d9-4ed000000002"
	python        = "course-v1:Blue+Python+2020"
)

// browser keeps cookies, and follows redirects within the console.
type browser struct {
	t            testing.TB
	origin, host string
	header       http.Header
	cookies      map[string]string
}

func newBrowser(t testing.TB, g *harness.Gateway, host string) *browser {
	return &browser{t: t, origin: g.Admin, host: host, header: http.Header{}, cookies: map[string]string{}}
}

func signIn(t testing.TB, g *harness.Gateway, host, token string) *browser {
	t.Helper()
	b := newBrowser(t, g, host)
	b.post("/login", "token", token).at("/")
	return b
}

// as returns a copy of the browser that reports to t.
func (b *browser) as(t testing.TB) *browser {
	return &browser{t: t, origin: b.origin, host: b.host, header: b.header.Clone(), cookies: maps.Clone(b.cookies)}
}

// once sends one request to a path under /console.
func (b *browser) once(method, path, contentType, body string) harness.Response {
	b.t.Helper()
	header := b.header.Clone()
	for name, value := range b.cookies {
		header.Add("Cookie", name+"="+value)
	}
	resp := harness.Do(b.t, harness.Request{Method: method, URL: b.origin + "/console" + path, Host: b.host, Header: header, ContentType: contentType, Body: body})
	for _, c := range (&http.Response{Header: resp.Header}).Cookies() {
		if b.cookies[c.Name] = c.Value; c.MaxAge < 0 {
			delete(b.cookies, c.Name)
		}
	}
	return resp
}

func (b *browser) send(method, path, contentType, body string) page {
	b.t.Helper()
	resp := b.once(method, path, contentType, body)
	if next, ours := strings.CutPrefix(resp.Header.Get("Location"), "/console"); ours {
		return b.get(next)
	}
	doc, err := html.Parse(strings.NewReader(resp.Body))
	if err != nil {
		b.t.Fatal(err)
	}
	return page{resp, b.t, path, doc}
}

func (b *browser) get(path string) page { b.t.Helper(); return b.send(http.MethodGet, path, "", "") }

func form(pairs ...string) string {
	values := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		values.Add(pair[0], pair[1])
	}
	return values.Encode()
}

func (b *browser) post(path string, pairs ...string) page {
	b.t.Helper()
	return b.send(http.MethodPost, path, formType, form(pairs...))
}

// confirm submits a page's hidden fields, as its main button does.
func (b *browser) confirm(p page) page {
	b.t.Helper()
	var pairs []string
	for _, input := range p.all("input") {
		if attr(input, "type") == "hidden" {
			pairs = append(pairs, attr(input, "name"), attr(input, "value"))
		}
	}
	return b.post(p.path, pairs...)
}

func (b *browser) upload(file, dateOrder string) page {
	b.t.Helper()
	var body bytes.Buffer
	w := multipart.NewWriter(&body)
	part, _ := w.CreateFormFile("file", "members.csv") // a buffer takes every write
	_, _ = part.Write([]byte(file))
	_ = w.WriteField("date_order", dateOrder)
	_ = w.Close()
	return b.send(http.MethodPost, "/import", w.FormDataContentType(), body.String())
}

type page struct {
	harness.Response
	t    testing.TB
	path string
	doc  *html.Node
}

func attr(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

func text(n *html.Node) string {
	var words []string
	for d := range n.Descendants() {
		if d.Type == html.TextNode {
			words = append(words, strings.Fields(d.Data)...)
		}
	}
	return strings.Join(words, " ")
}

// all returns the elements with a tag, or with an id after "#".
func (p page) all(name string) (found []*html.Node) {
	for n := range p.doc.Descendants() {
		if n.Type == html.ElementNode && (n.Data == name || "#"+attr(n, "id") == name) {
			found = append(found, n)
		}
	}
	return found
}

func (p page) one(name string) *html.Node {
	p.t.Helper()
	found := p.all(name)
	if len(found) == 0 {
		p.t.Fatalf("%s (%d) has no %s: %.600s", p.path, p.Status, name, text(p.doc))
	}
	return found[0]
}

func (p page) status(want int) page {
	p.t.Helper()
	if p.Status != want {
		p.t.Fatalf("%s: got %d, want %d: %.600s", p.path, p.Status, want, text(p.doc))
	}
	return p
}

// at requires a good page at a path, whatever its query.
func (p page) at(want string) page {
	p.t.Helper()
	if got, _, _ := strings.Cut(p.path, "?"); got != want {
		p.t.Fatalf("got to %s (%d), want %s: %.600s", p.path, p.Status, want, text(p.doc))
	}
	return p.status(http.StatusOK)
}

// says requires each text in the page's main part, or its absence if it starts with "!".
func (p page) says(texts ...string) page {
	p.t.Helper()
	main := text(p.one("main"))
	for _, want := range texts {
		if part, absent := strings.CutPrefix(want, "!"); strings.Contains(main, part) == absent {
			p.t.Errorf("%s: want %q in: %.1500s", p.path, want, main)
		}
	}
	return p
}

// refuses requires a field to keep what was typed, and to have a fault beside it.
func (p page) refuses(name, typed, problem string) page {
	p.t.Helper()
	field := p.status(http.StatusBadRequest).one("#" + name)
	if field.Data != "select" {
		harness.Equal(p.t, cmp.Or(attr(field, "value"), text(field)), typed)
	}
	harness.Equal(p.t, attr(field, "aria-invalid"), "true")
	if got := text(p.one("#" + attr(field, "aria-describedby"))); !strings.Contains(got, problem) {
		p.t.Errorf("%s: beside %s: got %q, want %q", p.path, name, got, problem)
	}
	return p
}

// startSite returns a site, and its admin's browser.
func startSite(t testing.TB) (*harness.Site, *browser) {
	s := harness.StartSite(t, harness.Options{})
	return s, signIn(t, s.Gateway, harness.Host, s.Token(harness.Admin))
}

// opens reports whether the proxy shows a course's about page to a user, or for "" to a visitor.
func opens(t testing.TB, s *harness.Site, username, key string) bool {
	t.Helper()
	return harness.Do(t, harness.Request{URL: s.Proxy + "/courses/" + key + "/about", Host: harness.Host, Header: s.LMS.Browser(username)}).Status == http.StatusOK
}

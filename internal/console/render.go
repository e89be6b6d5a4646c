package console

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/mux"

	"course-access-gateway/internal/console/i18n"
	"course-access-gateway/internal/store"
)

//go:embed static templates
var files embed.FS

// pages holds each page's template for each language, parsed when it is first shown.
type pages struct{ parsed sync.Map }

type pageKey struct {
	locale *i18n.Locale
	name   string
}

// page is a template. It serves one request at a time, so that its functions can know which.
type page struct {
	mu       sync.Mutex
	template *template.Template
	serving  *request
}

func (ps *pages) get(l *i18n.Locale, name string) (_ *page, err error) {
	if p, ok := ps.parsed.Load(pageKey{l, name}); ok {
		return p.(*page), nil
	}
	p := &page{}
	p.template, err = template.New(name).Option("missingkey=error").Funcs(p.funcs(l)).
		ParseFS(files, "templates/layout.html", "templates/*parts.html", "templates/"+name+".html")
	if err == nil {
		ps.parsed.Store(pageKey{l, name}, p)
	}
	return p, err
}

func (p *page) render(w io.Writer, r *request) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.serving = r
	defer func() { p.serving = nil }()
	return p.template.ExecuteTemplate(w, "layout", r)
}

func (p *page) funcs(l *i18n.Locale) template.FuncMap {
	return template.FuncMap{
		"t": l.T,
		"n": func(one, many string, count any, args ...any) string {
			return l.N(one, many, reflect.ValueOf(count).Int(), args...)
		},
		"number": l.Number,
		"static": staticURL,
		"base":   func() string { return p.serving.Base },
		"moment": func(t time.Time) string { return p.serving.moment(t) },
		"date":   func(t time.Time) string { return t.In(p.serving.timeZone()).Format(time.DateOnly) },
		"past":   past,
		"course": courseName,
		"run":    runName,
		"person": personName,
	}
}

func courseName(c store.CourseRef) string { return cmp.Or(c.Name, c.Key) }

// runName tells the runs of a course apart, where there is no room for a second line.
func runName(c store.CourseRef) string {
	if c.Name == "" {
		return c.Key
	}
	return c.Name + " · " + c.Key
}

func personName(u store.UserRef) string { return cmp.Or(u.Name, u.Username) }

// show renders a page whole before it sends any of it.
func (r *request) show(name string, d data) error {
	r.Data = d
	r.takeFlash()
	var text bytes.Buffer
	p, err := r.console.pages.get(r.Locale, name)
	if err == nil {
		err = p.render(&text, r)
	}
	if err != nil {
		return fmt.Errorf("render %s: %w", name, err)
	}
	h := r.out.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Language", r.Tag.String())
	h.Add("Vary", "Accept-Language")
	r.out.WriteHeader(r.status)
	_, _ = r.out.Write(r.stampForms(text.Bytes())) // the browser has left
	return nil
}

type link struct {
	Name, Label, URL string
	Current          bool
}

// Menu returns the sections, or nil before sign-in.
func (r *request) Menu() []link {
	if r.Manager != nil {
		return r.managerMenu()
	}
	if r.Admin == nil {
		return nil
	}
	menu := []link{
		{Name: "overview", Label: r.T("Overview")}, {Name: "groups", Label: r.T("Groups")},
		{Name: "courses", Label: r.T("Courses")}, {Name: "learners", Label: r.T("Learners")},
		{Name: "grants", Label: r.T("Grants")}, {Name: "rules", Label: r.T("Rules")}, {Name: "import", Label: r.T("Import")},
		{Name: "provisioning", Label: r.T("Provisioning")},
		{Name: "history", Label: r.T("History")}, {Name: "tokens", Label: r.T("Tokens")},
		{Name: "settings", Label: r.T("Settings")},
	}
	if r.Admin.Staff {
		menu = append(menu, link{Name: "organizations", Label: r.T("Organizations")})
	}
	section, _, _ := strings.Cut(strings.TrimPrefix(r.in.URL.Path, r.Base+"/"), "/")
	for i, item := range menu {
		path := strings.TrimPrefix(item.Name, "overview")
		menu[i].URL, menu[i].Current = r.Base+"/"+path, section == path
	}
	return menu
}

// tabs returns a link for each value of a query parameter.
func (r *request) tabs(parameter string, options ...option) []link {
	links := make([]link, len(options))
	for i, o := range options {
		links[i] = link{Label: o.Label, URL: r.Here(parameter, o.Value, "page", "", "after", "", "before", ""), Current: r.Query.Get(parameter) == o.Value}
	}
	return links
}

// staticURL names a file by its content, so that browsers can keep it for ever.
func staticURL(name string) (string, error) {
	content, err := files.ReadFile("static/" + name)
	return fmt.Sprintf("%s/static/%s?v=%.4x", Root, name, sha256.Sum256(content)), err
}

func serveStatic(w http.ResponseWriter, r *http.Request) {
	name := mux.Vars(r)["name"]
	// During an upgrade, an older replica may be asked for a newer one's file.
	if current, _ := staticURL(name); current == r.URL.RequestURI() {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	http.ServeFileFS(w, r, files, "static/"+name)
}

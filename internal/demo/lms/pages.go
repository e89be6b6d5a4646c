package lms

import (
	_ "embed"
	"html/template"
	"net/url"
	"strings"
)

const (
	disclaimer  = "This site stands in for an Open edX LMS. Its people and courses are invented."
	homepageMax = 9 // HOMEPAGE_COURSE_MAX
)

var (
	//go:embed web/pages.html
	pageSource string
	//go:embed web/lms.css
	stylesheet string

	templates = template.Must(template.New("").Funcs(template.FuncMap{"attribute": attribute}).Parse(pageSource))
)

// attribute escapes as Mako does. Go's templates would also escape the plus signs of a key.
func attribute(name, value string) template.HTMLAttr {
	return template.HTMLAttr(name + `="` + template.HTMLEscapeString(value) + `"`)
}

// page is what a template shows. It holds copies, since it is rendered outside the lock.
type page struct {
	template         string
	Title, Text      string
	User             *User
	Next             string // the query of the sign-in link
	CSRF             string
	Users            []User
	Courses          []*course
	Course           *course
	Enrolled, Indigo bool
}

func (c *call) show(status int, p page) *reply {
	p.Indigo, p.Next = c.opts.Indigo, "?next="+url.QueryEscape(c.path)
	if c.session != nil {
		p.User = new(c.session.User)
	}
	return &reply{status, htmlType, &p}
}

func (c *call) textPage(status int, title, text string) *reply {
	return c.show(status, page{template: "text", Title: title, Text: text})
}

func (c *call) notFound() *reply {
	return c.textPage(404, "Page not found", "The page that you were looking for was not found.")
}

// crash is the answer to an exception that nothing caught.
func (c *call) crash() *reply {
	return c.textPage(500, "Server error", "There has been a 500 error on the servers.")
}

func (c *call) coursesWhere(keep func(*course) bool) []*course {
	var kept []*course
	for _, k := range c.courses {
		if keep(k) {
			kept = append(kept, k)
		}
	}
	return kept
}

func (c *call) inCatalog(k *course) bool { return c.caller.may("see_in_catalog", k) }

// index is branding.views.index.
func (c *call) index() *reply {
	if c.csrfToken(); c.caller != nil {
		return c.redirect(302, "/dashboard")
	}
	all := c.coursesWhere(c.inCatalog)
	return c.show(200, page{template: "index", Title: "Welcome", Courses: all[:min(len(all), homepageMax)]})
}

// catalog is branding.views.courses. It has both the cards, as with course discovery off, and the card's
// script template, as with it on.
func (c *call) catalog() *reply {
	c.csrfToken()
	return c.show(200, page{template: "courses", Title: "Courses", Courses: c.coursesWhere(c.inCatalog)})
}

func (c *call) dashboard() *reply {
	enrolled := c.coursesWhere(func(k *course) bool { return c.caller.enrolled(k.Key) })
	return c.show(200, page{template: "dashboard", Title: "My courses", Courses: enrolled, CSRF: c.csrfToken()})
}

// aboutPage is course_about.
func (c *call) aboutPage() *reply {
	key, parsed := parseKey(c.args["key"])
	if parsed && strings.HasPrefix(key.bare, "ccx-v1:") {
		return c.redirect(302, "/dashboard")
	}
	k := c.find(key, modulestore)
	if k == nil || !c.caller.may("see_about_page", k) {
		return c.notFound()
	}
	return c.show(200, page{template: "about", Title: k.Name, Course: k, Enrolled: c.caller.enrolled(k.Key), CSRF: c.csrfToken()})
}

// tab stands for the pages that check only `load`, and so show a course to anyone.
func (c *call) tab(k *course) *reply { return c.textPage(200, k.Name, k.Description) }

// courseware is CoursewareIndex.
func (c *call) courseware(k *course) *reply {
	if c.caller == nil {
		return c.toLogin()
	}
	if !c.caller.attends(k) {
		return c.redirect(302, "/courses/"+k.Key+"/about")
	}
	return c.xblock(k)
}

// xblock is render_xblock.
func (c *call) xblock(k *course) *reply {
	if !c.caller.attends(k) {
		return c.notFound()
	}
	return c.textPage(200, "Welcome to "+k.Name, "You are in the course. Its first unit would be here.")
}

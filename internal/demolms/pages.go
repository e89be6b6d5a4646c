package demolms

import (
	"embed"
	"html/template"
)

//go:embed web
var web embed.FS

var templates = template.Must(template.ParseFS(web, "web/*.html"))

// page is what a template shows. It holds copies, since it is rendered outside the lock.
type page struct {
	template    string
	Title, Text string
	User        *User
	CSRF        string
	Course      *course
	Enrolled    bool
}

func (c *call) show(status int, p page) *reply {
	if c.session != nil {
		p.User = new(c.session.User)
	}
	return &reply{status, htmlType, &p}
}

func (c *call) errorPage(status int, title, text string) *reply {
	return c.show(status, page{template: "text", Title: title, Text: text})
}

func (c *call) notFound() *reply {
	return c.errorPage(404, "Page not found", "The page that you were looking for was not found.")
}

// crash is the answer to an exception that nothing caught.
func (c *call) crash() *reply {
	return c.errorPage(500, "Server error", "There has been a 500 error on the servers.")
}

// about is course_about.
func (c *call) about() *reply {
	key, _ := parseKey(c.args["key"])
	k := c.find(key, modulestore)
	if k == nil || !c.caller.may("see_about_page", k) {
		return c.notFound()
	}
	return c.show(200, page{template: "about", Title: k.Name, Course: k, Enrolled: c.caller.enrolled(k.Key), CSRF: c.csrfToken()})
}

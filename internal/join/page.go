package join

import (
	"cmp"
	_ "embed" // the template
	"html/template"
	"net/http"
	"strings"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/console/i18n"
	"course-access-gateway/internal/store"
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("").Parse(pageSource))

// page is the one page, in whichever state.
type page struct {
	*i18n.Locale
	link    store.JoinLink
	learner *access.Learner
	until   *time.Time // of the membership

	Title      string
	Paragraphs []string
	Courses    []store.Course
	Actions    []action // the first is the main one
	Join       string   // the form's button, if there is a form
	Token      string
	Back       string // the path to come back to from the LMS
}

type action struct {
	Label, Path string
	ComesBack   bool
}

func (p *page) write(w http.ResponseWriter, o outcome) {
	status := p.word(o)
	h := w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Language", p.Tag.String())
	h.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'")
	h.Set("X-Frame-Options", "DENY")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Robots-Tag", "noindex")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("Cache-Control", "no-store")
	if status == http.StatusServiceUnavailable {
		h.Set("Retry-After", "5")
	}
	w.WriteHeader(status)
	_ = pageTemplate.Execute(w, p) // the browser has left
}

// word puts an outcome into words, and returns its status.
func (p *page) word(o outcome) int {
	group, address, ask := p.link.Group.Name, "", p.T("Ask whoever sent you the link.")
	if p.learner != nil {
		address = cmp.Or(p.learner.Email, p.learner.Username)
	}
	say := func(status int, title string, paragraphs ...string) int {
		p.Title, p.Paragraphs = title, paragraphs
		return status
	}
	again, dashboard := action{Label: p.T("Try again"), Path: p.Back}, action{Label: p.T("Go to your dashboard"), Path: "/dashboard"}
	signedInAs, signOut := p.T("You are signed in as %s.", address), action{Label: p.T("Sign out"), Path: "/logout"}
	var domains, lasts string // empty paragraphs are left out
	if len(p.link.Domains) > 0 {
		domains = p.T("This link is for addresses at %s.", strings.Join(p.link.Domains, ", "))
	}
	if p.until != nil {
		lasts = p.T("Your membership lasts until %s.", p.until.UTC().Format("2006-01-02 15:04 UTC"))
	}
	switch o {
	case signedOut:
		p.Actions = []action{{p.T("Sign in"), "/login", true}, {p.T("Create an account"), "/register", true}}
		return say(http.StatusOK, p.T("Join “%s”", group), p.T("Sign in or create an account, and you will come back here."), domains)
	case inactive:
		p.Actions = []action{{Label: p.T("I have activated it"), Path: p.Back}}
		return say(http.StatusForbidden, p.T("Activate your account first"),
			p.T("Open the activation link in the message that was sent to %s, and then come back here. If it has not arrived, look among your spam.", address))
	case mayJoin:
		p.Join = p.T("Join")
		return say(http.StatusOK, p.T("Join “%s”", group), signedInAs, lasts, p.T("The people who manage the group will see your name and address."))
	case member:
		p.Actions = []action{{Label: p.T("See all courses"), Path: "/courses"}, dashboard}
		return say(http.StatusOK, p.T("You are in “%s”", group), lasts)
	case ended:
		return say(http.StatusGone, p.T("This link has ended"), p.T("It has expired, or its group has."), ask)
	case usedUp:
		return say(http.StatusGone, p.T("This link is used up"), p.T("It has been used as many times as it may be."), ask)
	case full:
		return say(http.StatusConflict, p.T("“%s” is full", group), p.T("All its seats are taken."), ask)
	case wrongDomain:
		p.Actions = []action{signOut}
		return say(http.StatusForbidden, p.T("This link is for another e-mail domain"), domains, signedInAs,
			p.T("Sign in with such an address, and open the link again."))
	case outsider:
		p.Actions = []action{signOut}
		return say(http.StatusForbidden, p.T("Your account cannot use this link"), signedInAs, ask)
	case removed:
		return say(http.StatusForbidden, p.T("You cannot join by this link"), p.T("You were removed from “%s”, so someone has to add you again.", group), ask)
	case lapsed:
		return say(http.StatusForbidden, p.T("Your membership has ended"), p.T("This link does not renew it."), ask)
	case inOtherGroup:
		p.Actions = []action{dashboard}
		return say(http.StatusConflict, p.T("You are in another group already"), p.T("You can be in only one, and a link moves nobody."), ask)
	case forged:
		p.Actions = []action{again}
		return say(http.StatusForbidden, p.T("Nothing was changed"), p.T("The form did not come from this page."))
	case staleTicket:
		return say(http.StatusGone, p.T("Open your link again"), p.T("This address was only for signing in. The link that you were sent may still work."))
	case unavailable:
		return say(http.StatusServiceUnavailable, p.T("Please try again"), p.T("The link cannot be checked just now. Reload this page in a moment."))
	default:
		return say(http.StatusNotFound, p.T("This link does not work"), p.T("Check that you have the whole of it."), ask)
	}
}

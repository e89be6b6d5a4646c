//go:build integration

package console

import (
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/manage"
)

func TestACustomerFromFirstDayToLast(t *testing.T) {
	s, b := startSite(t), startBrowser(t)
	s.lms.PutUser(demolms.User{ID: 3, Username: "nora", Name: "Nora Quist", Email: "nora@harbor.example", Active: true})
	s.meet(t)
	s.catalog(t, "nora")
	enter := func(label, text string, texts ...string) {
		t.Helper()
		b.load(chromedp.SendKeys(field(label), text+kb.Enter), texts...)
	}
	setEnd := func(day time.Time) { b.run(chromedp.SetValue(field("Ends on (optional)"), day.Format(time.DateOnly))) }
	signIn := func(username string, texts ...string) {
		t.Helper()
		b.run(chromedp.Navigate(s.Admin+"/console/login#token="+s.Token(username)), chromedp.WaitVisible(control("Sign out")))
		b.says(texts...)
	}
	fits := func(page string) {
		t.Helper()
		for _, width := range []int64{320, 1280} {
			var faults []string
			if b.run(chromedp.EmulateViewport(width, 900), chromedp.Evaluate(measure, &faults)); len(faults) > 0 {
				t.Errorf("%s at %d pixels: %q", page, width, faults)
			}
		}
	}

	signIn("bea")
	b.press("New group")
	setEnd(time.Now().AddDate(0, 0, 20))
	b.run(chromedp.SendKeys(field("Seats (optional)"), "2"))
	enter("Name", "Harbor", "0 of 2 in use")
	b.run(chromedp.SetValue(`#course`, course, chromedp.ByQuery))
	b.press("Add the course", "The course is open")
	enter("Manager’s e-mail address", "nora@harbor.example", "Nora Quist now manages", "0 of 2 in use")
	b.press("Sign out")

	b.run(chromedp.Navigate("about:blank"))
	signIn("nora", "Harbor", name, "!Safety")
	enter("E-mail address", "omar@harbor.example", "will join on getting one", "1 of 2 in use")
	b.press("Join links")
	b.press("Make a link", "The link is ready")
	var link string
	b.run(chromedp.Text(`small[id^=link-]`, &link, chromedp.ByQuery))

	s.wantCourse(t, false)
	b.load(chromedp.Navigate(s.Proxy + link[strings.Index(link, manage.JoinPath):])) // the link names the configured port, which is 0
	b.press("Sign in")
	b.load(chromedp.Click(`button[value=zoe]`, chromedp.ByQuery))
	b.press("Join", "You are in", name)
	s.wantCourse(t, true)

	b.load(chromedp.Navigate(s.Admin+"/console/"), "Zoë Müller", "2 of 2 in use")
	enter("E-mail address", "petra@harbor.example", "Free: 0 of 2")
	fits("manager")
	b.press("Sign out")

	b.run(chromedp.Navigate("about:blank"))
	signIn("bea", "Contracts that end within 30 days", "Seats free: 0 of 2")
	fits("overview")
	b.press("Harbor")
	b.press("Zoë Müller")
	b.press("Change the end of “Harbor”")
	b.run(chromedp.SetValue(`#expires_at`, time.Now().AddDate(0, 0, 20).Format(time.DateOnly), chromedp.ByQuery))
	b.press("Save")
	b.press("Change the end")
	b.press("Harbor")
	b.press("Edit")
	setEnd(time.Now().UTC())
	b.press("Save", "End “Harbor” now?", "1 member loses")
	s.wantCourse(t, true)
	b.press("End the group", "This group has ended")
	s.wantCourse(t, false)
	fits("ended")

	b.press("Renew it")
	setEnd(time.Now().AddDate(1, 0, 0))
	b.press("Save", "1 member has an earlier end of their own")
	s.wantCourse(t, true)
	fits("extend")
	b.press("Extend them all…", "Extend 1 member?")
	b.press("Extend", "for as long as the group does", "!earlier end")
}

//go:build integration

package console

import (
	"testing"

	"github.com/chromedp/chromedp"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestADeletedGroupComesBackInTwoClicks(t *testing.T) {
	s, b := startSite(t), startBrowser(t)
	s.meet(t)
	b.load(chromedp.Navigate(s.Admin), "Sign in")
	b.press("Sign in with Open edX")
	b.load(chromedp.Click(`button[value=bea]`, chromedp.ByQuery))
	admin := api.Site{T: t, Gateway: s.Gateway, LMS: s.lms, Token: s.Token("bea")}
	admin.Group("Welders", course)
	admin.Load("", "email,username,group\n,zoe,Welders\nlater@acme.example,,Welders")

	b.press("Groups")
	b.press("Welders")
	b.press("Delete", "Delete the group “Welders”?")
	b.press("Delete the group", "The group is deleted.")
	s.wantCourse(t, false)
	b.press("Undo", "Undo this change?", "Groups: 1 added", "Zoë Müller", "later@acme.example", name)
	s.wantCourse(t, false)
	b.press("Undo", "The change is undone.", "bea, by undoing")
	s.wantCourse(t, true)

	// The import, from History, after one of its rows has gone.
	admin.Remove("waiting-members", admin.Get("waiting-members/").Get("results.0.id").Int())
	b.press("By import")
	b.press("Undo", "1 row cannot be put back", "later@acme.example", "It has changed since.")
	b.press("Undo the rest", "The change is undone.")
	s.wantCourse(t, false)
	b.press("By import")
	b.press("Undo", "This change cannot be undone")
	harness.Equal(t, admin.Members(), nil)
}

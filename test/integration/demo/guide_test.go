//go:build integration

package demo

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"course-access-gateway/test/harness"
)

var save = flag.Bool("screenshots", false, "rewrite the pictures in docs/images")

// guide does what docs/admin-guide.md says, finding each control by its words.
type guide struct {
	t   *testing.T
	ctx context.Context
}

func (g guide) run(actions ...chromedp.Action) {
	g.t.Helper()
	harness.Must(g.t, chromedp.Run(g.ctx, actions...))
}

// choose follows the first link or button of the page that starts with each label, in turn. The menu's come last.
func (g guide) choose(labels ...string) {
	g.t.Helper()
	for _, label := range labels {
		_, err := chromedp.RunResponse(g.ctx, chromedp.Evaluate(fmt.Sprintf(`{
			const found = ["main a, main button", "nav.menu a"].flatMap((s) => [...document.querySelectorAll(s)]).filter((e) => e.innerText.trim().startsWith(%q));
			(found.find((e) => e.innerText.trim() === %[1]q) ?? found[0]).click() }`, label), nil))
		if err != nil {
			g.t.Fatalf("choosing %q: %v", label, err)
		}
	}
}

func (g guide) section(name string) {
	g.t.Helper()
	_, err := chromedp.RunResponse(g.ctx, chromedp.Click(fmt.Sprintf(`//nav[@class="menu"]/a[normalize-space()=%q]`, name)))
	harness.Must(g.t, err)
}

func (g guide) says(want string) {
	g.t.Helper()
	var text string
	if g.run(chromedp.Text("main", &text, chromedp.ByQuery)); !strings.Contains(text, want) {
		g.t.Fatalf("want %q in:\n%s", want, text)
	}
}

func (g guide) picture(name, shows string) {
	g.t.Helper()
	g.says(shows)
	var png []byte
	if g.run(chromedp.CaptureScreenshot(&png)); *save {
		harness.Must(g.t, os.WriteFile(filepath.Join(harness.Root(), "docs", "images", name+".png"), png, 0o600))
	}
}

func TestTheAdminGuide(t *testing.T) {
	t.Parallel()
	_, console := startDemo(t)
	g := guide{t, browser(t)}
	g.run(chromedp.EmulateViewport(1200, 800), chromedp.Navigate(console), chromedp.WaitReady("nav.menu", chromedp.ByQuery))

	g.section("Courses")
	g.picture("courses", "Harbor Shipping")
	g.section("Overview")
	g.choose("Switch to shadow mode", "Switch to shadow mode", "Enforce")
	g.picture("enforce", "What enforcing would hide")
	g.choose("Enforce now")

	g.section("Groups")
	g.choose("Harbor Shipping")
	g.picture("group", "Nora Quist")
	g.choose("Delete", "Delete the group", "Undo")
	g.picture("undo", "Harbor Shipping")
	g.choose("Undo")
	g.says("The change is undone.")

	g.section("Learners")
	g.choose("Mike Turner", "Cannot see")
	g.run(chromedp.Click("main summary", chromedp.ByQuery))
	g.picture("learner", "Employees")

	g.section("Settings")
	g.choose("Review")
	harness.Eventually(t, "the LMS's enrolments are read", func() bool {
		var text string
		g.run(chromedp.Reload(), chromedp.Text("main", &text, chromedp.ByQuery))
		return strings.Contains(text, "Lena Fischer")
	})
	g.picture("members-only", "Who would lose which course")
}

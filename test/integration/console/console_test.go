//go:build integration

package console

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	course = "course-v1:Acme+Weld+2030"
	name   = "Welding <b>101</b>"
)

type site struct {
	*harness.Gateway
	lms *harness.LMS
}

// startSite starts an empty installation that learns everything on sight.
func startSite(t *testing.T) site {
	admin := harness.FreeAddress(t)
	lms := harness.StartLMS(t, demolms.Options{
		Users: []demolms.User{
			{ID: 1, Username: "bea", Name: "Bea Lund", Email: "bea@acme.example", Active: true, Staff: true},
			{ID: 2, Username: "zoe", Name: "Zoë Müller", Email: "zoe.mueller.with.a.rather.long.address@subsidiary.acme.example", Active: true},
			newcomers[false], newcomers[true],
		},
		Courses: []demolms.Course{{Key: course, Name: name}, {Key: "course-v1:Acme+Safety+2030", Name: "Safety"}},
		Clients: []demolms.Client{{ID: "console", Secret: "secret", RedirectURI: "http://" + admin + "/console/oauth/callback"}},
	})
	return site{harness.Start(t, harness.Options{LMS: lms.URL, Env: []string{
		"GATEWAY_ADMIN_LISTEN=" + admin, "GATEWAY_ADMIN_OAUTH_CLIENT_ID=console", "GATEWAY_ADMIN_OAUTH_CLIENT_SECRET=secret",
	}}), lms}
}

// catalog returns a user's course list, or for "" a visitor's, through the proxy.
func (s site) catalog(t *testing.T, username string) string {
	return harness.Do(t, harness.Request{URL: s.Proxy + "/api/courses/v1/courses/?username=" + username, Header: s.lms.Browser(username)}).Body
}

// meet makes the learner and the courses known to the gateway.
func (s site) meet(t *testing.T) {
	s.catalog(t, "")
	s.wantCourse(t, false)
	harness.Eventually(t, "the courses are known", func() bool { return harness.Query(t, s.Database, `SELECT count(*) FROM courses`) == "2" })
}

func (s site) wantCourse(t *testing.T, want bool) {
	t.Helper()
	if catalog := s.catalog(t, "zoe"); strings.Contains(catalog, "Welding") != want || strings.Contains(catalog, "Safety") || !strings.Contains(catalog, "results") {
		t.Fatalf("the catalog should have the course: %t; got %s", want, catalog)
	}
}

type browser struct {
	t   *testing.T
	ctx context.Context
}

// startBrowser returns a Chromium that reaches loopback only. The test fails on any script error or breach
// of the Content-Security-Policy.
func startBrowser(t *testing.T) browser {
	ctx, stop := context.WithCancel(context.Background())
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("disable-features", "site-per-process,Translate,RenderDocument,BackForwardCache"), // each makes a new page cost more
		chromedp.WSURLReadTimeout(harness.Patience), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	var mu sync.Mutex
	var faults []string
	chromedp.ListenTarget(ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		if e, ok := event.(*runtime.EventExceptionThrown); ok {
			faults = append(faults, e.ExceptionDetails.Error())
		} else if e, ok := event.(*log.EventEntryAdded); ok && e.Entry.Source == log.SourceSecurity {
			faults = append(faults, e.Entry.Text)
		}
	})
	t.Cleanup(func() {
		stop()
		mu.Lock()
		defer mu.Unlock()
		if faults != nil {
			t.Errorf("the browser reported %q", faults)
		}
	})
	b := browser{t, ctx}
	harness.Must(t, chromedp.Run(ctx)) // the browser lives as long as the context of its first action
	b.run(chromedp.EmulateViewport(1280, 900))
	return b
}

func (b browser) run(actions ...chromedp.Action) {
	b.t.Helper()
	ctx, stop := context.WithTimeout(b.ctx, harness.Patience)
	defer stop()
	if err := chromedp.Run(ctx, actions...); err != nil {
		b.t.Fatal(err)
	}
}

// load runs an action that leads to another page, which must then say each of the texts.
func (b browser) load(action chromedp.Action, texts ...string) {
	b.t.Helper()
	ctx, stop := context.WithTimeout(b.ctx, harness.Patience)
	defer stop()
	if _, err := chromedp.RunResponse(ctx, action); err != nil {
		b.t.Fatal(err)
	}
	b.says(texts...)
}

// says requires each text on the page, or its absence from the main part if it starts with "!".
func (b browser) says(texts ...string) {
	b.t.Helper()
	var page, main string
	b.run(chromedp.Evaluate(`document.body.innerText`, &page),
		chromedp.Evaluate(`[...document.querySelectorAll("option")].reduce((text, o) => text.replace(o.text + "\n", ""), document.querySelector("main")?.innerText ?? "")`, &main))
	for _, want := range texts {
		if part, absent := strings.CutPrefix(want, "!"); absent && strings.Contains(main, part) || !absent && !strings.Contains(page, want) {
			b.t.Fatalf("want %q in:\n%s", want, main)
		}
	}
}

// control finds a link or a button by what a person would read on it, and field finds an input so.
func control(label string) string {
	return fmt.Sprintf(`(//*[self::a or self::button][normalize-space()=%q or @aria-label=%[1]q])[1]`, label)
}

func field(label string) string {
	return fmt.Sprintf(`//input[@aria-label=%q or @id=//label[.=%[1]q]/@for]`, label)
}

func (b browser) press(label string, texts ...string) {
	b.t.Helper()
	b.load(chromedp.Click(control(label)), texts...)
}

func TestStory(t *testing.T) {
	for _, scripts := range []bool{true, false} {
		t.Run(fmt.Sprint("scripts=", scripts), func(t *testing.T) {
			s, b := startSite(t), startBrowser(t)
			b.run(emulation.SetScriptExecutionDisabled(!scripts))
			b.load(chromedp.Navigate(s.Admin), "Sign in")
			b.press("Sign in with Open edX")
			b.load(chromedp.Click(`button[value=bea]`, chromedp.ByQuery), "Get started in three steps")
			s.meet(t)

			b.press("New group")
			b.load(chromedp.SendKeys(field("Name"), "Welders"+kb.Enter), "The group is saved")
			b.press("Courses", name)
			cell := control(name + " is open to Welders")
			toggle := func(pressed bool) {
				switch key, agree := chromedp.SendKeys(cell, kb.Enter), chromedp.Click(control("Take from the group")); {
				case scripts && pressed:
					b.run(key)
				case scripts:
					b.run(key, agree)
				case pressed:
					b.load(key, "Saved")
				default:
					b.load(key, "Take 1 course from “Welders”?")
					b.load(agree, "Saved")
				}
				b.run(chromedp.WaitVisible(fmt.Sprintf(`%s[@aria-pressed="%t"]`, cell, pressed)))
			}
			toggle(true)
			s.wantCourse(t, false)

			file := filepath.Join(t.TempDir(), "members.csv")
			if err := os.WriteFile(file, []byte("Username;Group\r\nzoe;welders\r\n"), 0o600); err != nil {
				t.Fatal(err)
			}
			b.press("Import")
			b.run(chromedp.SetUploadFiles(field("Spreadsheet"), []string{file}))
			b.press("Check the file", "Nothing has changed yet")
			s.wantCourse(t, false)
			b.press("Import now", "Added: 1")
			s.wantCourse(t, true)
			b.press("Zoë Müller", name, "Through their group")

			b.press("Courses")
			toggle(false)
			s.wantCourse(t, false)
			toggle(true)
			s.wantCourse(t, true)
			b.press("Learners")
			if scripts {
				b.run(chromedp.Click(field("Tick all on this page")))
			} else {
				b.run(chromedp.Click(field("Zoë Müller")))
			}
			b.press("Remove from group…", "from all groups?")
			b.press("Remove", "1 learner was removed")
			s.wantCourse(t, false)

			// A click that cannot be saved must not look saved.
			b.press("Courses")
			harness.Query(t, s.Database, `DELETE FROM sessions`)
			if scripts {
				b.run(chromedp.Click(cell), chromedp.WaitVisible(`//*[@role="alert"][contains(., "Not saved")]`))
			} else {
				b.load(chromedp.Click(cell), "Your session has ended")
			}
		})
	}
}

// measure lists what sticks out of the window, and text with less contrast than WCAG's 4.5:1.
const measure = `{
	const luminance = (color) => color.match(/[\d.]+/g).slice(0, 3).map((c) => c / 255)
		.map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)).reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0.05);
	const behind = (e) => ((color) => (color === "rgba(0, 0, 0, 0)" ? behind(e.parentElement) : color))(getComputedStyle(e).backgroundColor);
	const faults = document.documentElement.scrollWidth > document.documentElement.clientWidth ? ["the page scrolls sideways"] : [];
	for (const e of document.body.querySelectorAll("*")) {
		if (!e.checkVisibility() || ![...e.childNodes].some((n) => n.nodeType === Node.TEXT_NODE && n.data.trim())) continue;
		const ratio = luminance(getComputedStyle(e).color) / luminance(behind(e));
		if (Math.max(ratio, 1 / ratio) < 4.5) faults.push("faint: " + e.textContent);
	}
	faults;
}`

func TestSignInLinkAndLayout(t *testing.T) {
	s, b := startSite(t), startBrowser(t)
	s.meet(t)
	token := s.Token("bea")
	var address string
	b.run(chromedp.Navigate(s.Admin+"/console/login#token="+token), chromedp.WaitVisible(control("Sign out")), chromedp.Location(&address))
	if address != s.Admin+"/console/" || strings.Contains(s.Logs(), token) {
		t.Errorf("the token is in the log, or in the address %s", address)
	}

	b.press("New group")
	b.load(chromedp.SendKeys(field("Name"), strings.Repeat("W", 32)+kb.Enter), "The group is saved")
	b.load(chromedp.SendKeys(field("E-mail address or username"), "zoe"+kb.Enter), "zoe is in this group")
	harness.Query(t, s.Database, `UPDATE memberships SET automatic = true, expires_at = '2099-01-31'`)
	harness.Query(t, s.Database, `INSERT INTO rules (organization_id, name, domain, group_id) VALUES (1, repeat('R', 99), repeat('d', 60) || '.example', 1)`)
	for _, path := range []string{
		"/", "/mode", "/mode?mode=off", "/groups", "/groups/1", "/groups/1/edit", "/groups/1/delete", "/courses", "/learners", "/learners/2?show=hidden",
		"/rules", "/rules/1", "/rules/new", "/import", "/history", "/provisioning", "/provisioning/new", "/tokens", "/settings", "/organizations", "/organizations/new", "/login", "/nowhere",
	} {
		b.load(chromedp.Navigate(s.Admin + "/console" + path))
		for width, scheme := range map[int64]string{320: "dark", 700: "light", 920: "dark", 1280: "light"} {
			var faults []string
			b.run(chromedp.EmulateViewport(width, 800),
				emulation.SetEmulatedMedia().WithFeatures([]*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}),
				chromedp.Evaluate(measure, &faults))
			if len(faults) > 0 {
				t.Errorf("%s at %d pixels, %s: %q", path, width, scheme, faults)
			}
		}
	}
}

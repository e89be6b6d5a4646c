//go:build integration

package demo

import (
	"bufio"
	"context"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// startDemo returns the address of the learners' site, and the console's sign-in link.
func startDemo(t *testing.T) (site, console string) {
	cmd := exec.Command(harness.Binary(t), "demo")
	cmd.Env = append(os.Environ(), "GATEWAY_MODE=enforce", "GATEWAY_PROXY_LISTEN=127.0.0.1:0", "GATEWAY_ADMIN_LISTEN=127.0.0.1:0", "GATEWAY_OPS_LISTEN=127.0.0.1:0")
	cmd.Stderr = t.Output()
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Signal(os.Interrupt)
		_ = cmd.Wait()
	})
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if _, address, found := strings.Cut(lines.Text(), "Learners' site"); found {
			site = strings.TrimSpace(address)
		} else if _, link, found := strings.Cut(lines.Text(), "Admin console"); found {
			return site, strings.TrimSpace(link)
		}
	}
	t.Fatal("the demo printed no address")
	return "", ""
}

func browser(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 3*harness.Patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.NoSandbox, chromedp.WSURLReadTimeout(harness.Patience))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return ctx
}

func TestInABrowser(t *testing.T) {
	site, console := startDemo(t)
	ctx := browser(t)
	// open runs an action that leads to another page, and returns that page's texts under a selector.
	open := func(action chromedp.Action, selector string) (texts []string) {
		t.Helper()
		_, err := chromedp.RunResponse(ctx, action)
		if err == nil {
			err = chromedp.Run(ctx, chromedp.Evaluate(`[...document.querySelectorAll("`+selector+`")].map(e => e.textContent)`, &texts))
		}
		if err != nil {
			t.Fatal(err)
		}
		return texts
	}
	click := func(selector string) chromedp.Action { return chromedp.Click(selector, chromedp.ByQuery) }

	open(chromedp.Navigate(site), "h1")
	for _, learner := range []struct {
		username, key, name string
		courses             int
	}{
		{"johnb", "course-v1:Blue+Coding+101", "Coding 101", 2},
		{"mike", "course-v1:Blue+Python+2020", "Introduction to Python", 5},
		{"ali", "course-v1:Blue+SQL+2020", "Advanced Postgres Deployments", 6},
	} {
		open(click(`.account a[href^="/login"]`), "h1")
		if catalog := open(click(`button[value=`+learner.username+`]`), ".course-title"); len(catalog) != learner.courses {
			t.Errorf("%s sees %q, want %d courses", learner.username, catalog, learner.courses)
		}
		open(click(`article[id="`+learner.key+`"] a`), "h1")
		if enrolled := open(click("button.register"), ".course-item strong"); !slices.Contains(enrolled, learner.name) {
			t.Errorf("%s is enrolled in %q, want %q", learner.username, enrolled, learner.name)
		}
	}

	groups := chromedp.WaitReady(`a[href*="/console/groups"]`, chromedp.ByQuery)
	if err := chromedp.Run(ctx, chromedp.Navigate(console), groups, network.ClearBrowserCookies()); err != nil {
		t.Fatalf("the printed link to the console: %v", err)
	}
	login, _, _ := strings.Cut(console, "#")
	open(chromedp.Navigate(login), "h1")
	open(click(`a[href*="/console/oauth"]`), "h1")
	if err := chromedp.Run(ctx, click("button[value=admin]"), groups); err != nil {
		t.Fatalf("signing in to the console through the LMS: %v", err)
	}
}

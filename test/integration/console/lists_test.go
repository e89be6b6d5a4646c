//go:build integration

package console

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func (a admin) sixtyCoursesTakeFiveClicks() {
	a.open("/groups/42")
	a.press("Choose courses")
	a.search("safety")
	a.tickAllThatMatch()
	a.press("Give to the group", "Give 60 courses to “Customer 42”?")
	a.press("Give to the group", "60 courses were opened")

	a.open("/groups/43/courses")
	a.set("Copy from", "Customer 42")
	a.press("Copy the courses…", "Give 60 courses to “Customer 43”?")
	a.press("Give to the group")

	a.open("/courses?q=safety+r100")
	a.set("For all 9 courses that match", "Customer 42")
	a.press("Take from them…", "Take 9 courses from “Customer 42”?")
	a.press("Take from the group")
	a.want(a.sql(`SELECT group_id, count(*) FROM links WHERE group_id IN (42, 43) GROUP BY 1 ORDER BY 1`), "42 51\n43 60")
}

func (a admin) manyAddressesAtOnce() {
	known := a.person("Kn Own", "known@pasted.example")
	var pasted strings.Builder
	for n := range 200 {
		fmt.Fprintf(&pasted, "p%d@pasted.example\n", n)
	}
	a.open("/groups/44")
	a.press("Paste many addresses")
	a.set("E-mail addresses", pasted.String()+"known@pasted.example\nnot@an@address")
	a.press("Add them…", "not@an@address")
	a.set("E-mail addresses", pasted.String()+"known@pasted.example")
	a.press("Add them…", "Waiting addresses: 200 added", "Kn Own joined")
	a.press("Put them in the group", "200 waiting")
	a.wantGroups(known, "44")

	a.open("/learners?show=waiting&q=firm1")
	a.tickAllThatMatch()
	a.set(targetList, "Customer 45")
	a.press("Move", "Waiting addresses: 2,000 moved")
	a.press("Move", "2,000 learners are now")
	a.tickAllThatMatch()
	a.press("Remove from group…", "Remove 2,000 waiting addresses?", "stopped waiting to join “Customer 45”")
	a.press("Remove", "2,000 addresses no longer wait")
	a.want(a.sql(`SELECT count(*) FROM waiting_members WHERE email LIKE '%@firm_.example'`), "6000")
}

func (a admin) ticksAndSearchesLast() {
	a.open("/learners?show=none")
	a.search("crowd")
	a.tick("Learner 301", "Learner 302")
	a.press("Next", "Ticked: 2")
	a.tick("Learner 330")
	a.press("Learner 331")
	a.load(chromedp.Click(`a.back`, chromedp.ByQuery), "Ticked: 3", "26–50 of 100")
	a.press("Previous")
	a.tick("Learner 302")
	a.press("Learner 303")
	a.run(chromedp.Evaluate(`history.back()`, nil), chromedp.WaitVisible(`//*[.="Ticked: 2"]`))
	a.want(a.js(`document.querySelector("[name=q]").value + " " + document.querySelectorAll("tbody :checked").length`), "crowd 1")
	a.set(targetList, "Customer 46")
	a.press("Move", "2 learners are now in that group", "!Ticked:")
	a.want(a.sql(`SELECT user_id FROM memberships WHERE group_id = 46 ORDER BY 1`), "1301\n1330")
}

func (a admin) nextSkipsNoCourse() {
	const firstKey = `document.querySelector("tbody small").title`
	a.open("/courses?show=hidden&group=47&q=topic")
	a.press("Next")
	second := a.js(firstKey)
	a.press("Previous")
	for n := 201; n <= 203; n++ {
		cell := control(fmt.Sprintf("Topic%d is open to Customer 47", n))
		a.run(chromedp.Click(cell), chromedp.WaitVisible(cell+`[@aria-pressed="true"]`))
	}
	a.press("Next", "23–47 of")
	a.want(a.js(firstKey), second)
}

const (
	// brokenWords lists the words of headings and badges that lie on two lines.
	brokenWords = `[...document.querySelectorAll("thead th, .badge")].flatMap((e) => {
		const words = [], texts = document.createTreeWalker(e, NodeFilter.SHOW_TEXT), range = new Range();
		while (texts.nextNode()) for (const word of texts.currentNode.data.matchAll(/\p{L}+/gu)) {
			range.setStart(texts.currentNode, word.index);
			range.setEnd(texts.currentNode, word.index + word[0].length);
			if (new Set([...range.getClientRects()].map((r) => r.top)).size > 1) words.push(word[0]);
		}
		return words;
	})`
	// inView says whether nothing covers an element's corners.
	inView = `((e, r = e.getBoundingClientRect()) => [[r.left + 5, r.top + 5], [r.right - 5, r.bottom - 5]].every((p) => e.contains(document.elementFromPoint(...p))))`
)

func (a admin) theGridStaysReadable() {
	for _, width := range []int64{1280, 375} {
		a.run(chromedp.EmulateViewport(width, 720))
		a.open("/learners?q=crowd")
		a.want(a.js(brokenWords), "")
		a.open("/courses?show=hidden&q=topic")
		a.want(a.js(brokenWords), "")

		const tops = `[...document.querySelectorAll("tbody tr")].map((row) => row.offsetTop)`
		before := a.js(tops)
		a.js(`document.querySelector(".toggle").focus()`)
		a.run(chromedp.KeyEvent(kb.ArrowDown + kb.ArrowRight + kb.ArrowRight + kb.ArrowLeft + kb.Enter))
		a.until(`document.activeElement.ariaPressed`)
		a.want(a.js(`document.activeElement === document.querySelector("tbody tr:nth-child(2) td:nth-child(3) button")`), "true")
		a.want(a.js(tops), before)

		for _, keys := range []string{kb.End, kb.PageDown, strings.Repeat(kb.ArrowLeft, 4), strings.Repeat(kb.ArrowUp, 12), kb.Home} {
			a.run(chromedp.KeyEvent(keys))
			a.until(inView + `(document.activeElement) && ` + inView + `(document.querySelector("thead th"))`)
		}
	}
}

func (a admin) runsDifferAndKeysGo() {
	const typo = "course-v1:Acme+Sofety+2031"
	a.sql(`INSERT INTO links (organization_id, course_key, group_id) SELECT 1, key, 48 FROM courses WHERE key LIKE '%Safety+R100%'`)
	for _, path := range []string{"/", "/mode", "/groups/48", "/groups/48/courses", "/groups/48/delete", "/history?group=48", "/learners/visitor?show=hidden"} {
		a.open(path, "course-v1:Acme+Safety+R1001", "course-v1:Acme+Safety+R1002")
	}
	a.open("/courses?q=sofety")
	a.set("Course key", typo)
	a.set("Open to", "Customer 48")
	a.press("Add the course", typo)
	a.press("Mistyped? Remove "+typo, "was taken from “Customer 48”")
	a.press("Remove the key", "The key is removed")
	a.want(a.sql(`SELECT count(*) FROM courses WHERE key = $1`, typo), "0")
}

// pagesFitAndAreAccessible also runs axe-core if TEST_AXE names its axe.min.js, and saves pictures if TEST_SCREENSHOTS
// names a directory.
func (a admin) pagesFitAndAreAccessible() {
	membership := a.sql(`SELECT id FROM memberships WHERE user_id = 1020`)
	for _, path := range []string{
		"/", "/groups", "/groups/1", "/groups/38", "/groups/1/courses", "/groups/1/members", "/groups/38/delete", "/courses", "/learners",
		"/learners?q=kinds.example", "/learners?group=38", "/learners/1020", "/memberships/" + membership, "/history", "/history?q=sam+lee", "/tokens",
	} {
		a.open(path)
		for width, scheme := range map[int64]string{375: "dark", 1280: "light"} {
			var faults []string
			a.run(chromedp.EmulateViewport(width, 720),
				emulation.SetEmulatedMedia().WithFeatures([]*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}),
				chromedp.Evaluate(measure, &faults))
			if faults = append(faults, a.axe()...); len(faults) > 0 {
				a.t.Errorf("%s at %d pixels: %q", path, width, faults)
			}
			a.picture(fmt.Sprint(path, "-", width))
		}
	}
}

func (a admin) axe() []string {
	file := os.Getenv("TEST_AXE")
	if file == "" {
		return nil
	}
	script, err := os.ReadFile(file)
	if err != nil {
		a.t.Fatal(err)
	}
	if a.js(`typeof axe`) == "undefined" {
		a.run(chromedp.Evaluate(string(script)+";0", nil))
	}
	return strings.FieldsFunc(a.js(`axe.run({ preload: false }).then((r) => r.violations.map((v) => v.id + ": " + v.nodes[0].html).join("\0"))`),
		func(r rune) bool { return r == 0 })
}

func (a admin) picture(name string) {
	if dir := os.Getenv("TEST_SCREENSHOTS"); dir != "" {
		var png []byte
		a.run(chromedp.FullScreenshot(&png, 100))
		if err := os.WriteFile(filepath.Join(dir, regexp.MustCompile(`\W+`).ReplaceAllString(name, "_")+".png"), png, 0o600); err != nil {
			a.t.Fatal(err)
		}
	}
}

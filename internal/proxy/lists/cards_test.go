package lists_test

import (
	"regexp"
	"strings"
	"testing"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/proxy/lists"
	"course-access-gateway/internal/proxy/route"
	"course-access-gateway/test/harness"
)

const (
	shownKey  = "course-v1:Acme+Open+2026"
	hiddenKey = "course-v1:Acme+Secret+2026"
)

// twoCourses returns a member who may see shownKey, and not hiddenKey.
func twoCourses(t testing.TB) lists.Viewer {
	return member(linked(t, []demolms.Course{{Key: hiddenKey}, {Key: shownKey}}, every(2)), anaID)
}

var articleID = regexp.MustCompile(`<article class="course" id="([^"]+)"`)

// cardsOf returns a page's courses, and its text without the spaces that stood between cards.
func cardsOf(page string) (parts struct {
	Cards []string
	Words []string
}) {
	for _, m := range articleID.FindAllStringSubmatch(page, -1) {
		parts.Cards = append(parts.Cards, m[1])
	}
	parts.Words = strings.Fields(page)
	return parts
}

// In these pages, what stands between « and » has to go, and every other byte has to stay.
var cardPages = map[string]string{
	"the default theme": `<!DOCTYPE html><UL class='courses-listing'>` + "\r\n\xff\x00" + `
		«<li class="courses-listing-item"><article class="course" id="HIDDEN"><a href="/courses/HIDDEN/about">
		<div class="sr"><ul><li>Acme</li><li>Secret</li></ul></div></a></article><script>if (a</li>b) {}</script></li>»
		<li class="courses-listing-item"><article class="course" id="SHOWN"><ul><li>Acme</li></ul></article></li></UL>&nbsp;&bad`,
	"inline SVG": `«<li class="courses-listing-item"><article class="course" id="HIDDEN"><svg><title/><style/><path d="M0"/></svg></article></li>»<p>`,
	"a template and a comment": `<script type="text/template"><li class="courses-listing-item"><article class="course"></article></li></script>
		<!-- <li class="courses-listing-item"> -->`,
	"capitals, quotes and entities": `«<LI CLASS='wide courses-listing-item'><ARTICLE ID=course-v1:Acme&#43;Secret&#x2b;2026></ARTICLE></LI >»
		<li class=courses-listing-item><article id="course-v1:Acme&#43;Open&#43;2026"></article></li>`,
	"no end tags for items": `<ul>«<li class="courses-listing-item"><article id="HIDDEN"><ul><li>a<li>b</ul></article>
		»<li class="courses-listing-item"><article id="SHOWN"></article>«<li class="courses-listing-item"><article id="HIDDEN"></article>»</ul>`,
	"articles outside a list": `<div>«<article class="course" id="HIDDEN"><article>x</article></article>»<article class="course" id="SHOWN"></article>
		<article class="news" id="today"></article></div>`,
	"links but no ids": `«<li class="courses-listing-item"><a href="/courses/HIDDEN/about">x</a></li>»
		<li class="courses-listing-item"><a href="https://lms.example/courses/course-v1:Acme%2BOpen%2B2026/about">x</a></li>`,
	"no course that parses": `«<li class="courses-listing-item"><article class="course" id="x"></article></li>»«<li class="courses-listing-item">Secret</li>»`,
	"two in one item":       `«<li class="courses-listing-item"><article id="SHOWN"></article><article id="HIDDEN"></article></li>»`,
	"noscript":              `<noscript>«<li class="courses-listing-item"><article id="HIDDEN"></article></li>»</noscript>`,
	"an alias":              `<li class="courses-listing-item"><article id="SHOWN+branch@draft"></article></li>`,
}

func TestCardsAreRemovedAndTheRestStays(t *testing.T) {
	keys, marks := strings.NewReplacer("HIDDEN", hiddenKey, "SHOWN", shownKey), strings.NewReplacer("«", "", "»", "")
	for name, page := range cardPages {
		page = keys.Replace(page)
		got := newSite(t, canned("text/html; charset=utf-8", marks.Replace(page))).fetch(call{kind: route.Cards}, twoCourses(t))
		harness.Equal(t, got.body, regexp.MustCompile(`(?s)«.*?»`).ReplaceAllString(page, ""), name)
	}
}

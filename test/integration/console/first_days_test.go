//go:build integration

package console

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
)

const (
	acmeHost, redHost = "acme.example", "red.example"

	welding = "course-v1:Acme+Weld+2030"
	welcome = "course-v1:Acme+Welcome+2030"
	sales   = "course-v1:Acme+Sales+2030"
	sailing = "course-v1:Red+Sail+2030"
)

var allCourses = []string{sales, welcome, welding, sailing}

// firstDays is a site, and the browser of whoever manages it.
type firstDays struct {
	site
	browser
}

// gets returns the courses that a learner, or for "" a visitor, gets. Their list and the pages must agree.
func (d firstDays) gets(username, host string) (keys []string) {
	d.t.Helper()
	get := func(path string) harness.Response {
		return harness.Do(d.t, harness.Request{URL: d.Proxy + path, Host: host, Header: d.lms.Browser(username)})
	}
	list := get("/api/courses/v1/courses/?username=" + username).Body
	for _, key := range allCourses {
		opens := get("/courses/"+key+"/about").Status == http.StatusOK
		harness.Equal(d.t, strings.Contains(list, `"`+key+`"`), opens, fmt.Sprintf("%q has %s in their list", username, key))
		if opens {
			keys = append(keys, key)
		}
	}
	return keys
}

func (d firstDays) text(selector string) (text string) {
	d.t.Helper()
	d.run(chromedp.Evaluate(fmt.Sprintf(`document.evaluate(%q, document, null, XPathResult.STRING_TYPE).stringValue`, selector), &text))
	return text
}

func (d firstDays) open(path string, texts ...string) {
	d.t.Helper()
	d.load(chromedp.Navigate(d.Admin+"/console"+path), texts...)
}

// predicted returns the courses that a learner's page says they can find.
func (d firstDays) predicted(learner string) []string {
	d.open("/learners/" + learner)
	table := d.text("//table")
	return slices.DeleteFunc(slices.Clone(allCourses), func(key string) bool { return !strings.Contains(table, key) })
}

// counted returns how many courses the open preview of enforcing says that some people see.
func (d firstDays) counted(who string) int {
	n, err := strconv.Atoi(d.text(fmt.Sprintf(`//tr[th[normalize-space()=%q]]/td[@data-label="Courses they see"]`, who)))
	harness.Must(d.t, err)
	return n
}

func (d firstDays) signIn(username string, texts ...string) {
	d.open("/login")
	d.load(chromedp.SendKeys(`input[name=token]`, d.Token(username)+kb.Enter, chromedp.ByQuery), texts...)
}

func (d firstDays) fill(name, value string) {
	d.run(chromedp.SetValue("#"+name, value, chromedp.ByQuery))
}

func (d firstDays) addGroup(name, member string) {
	d.open("/groups/new")
	d.load(chromedp.SendKeys(field("Name"), name+kb.Enter), "The group is saved")
	d.fill("member", member)
	d.load(chromedp.Click(`//form[.//*[@id="member"]]//button`), member)
}

func (d firstDays) tick(label string) {
	d.open("/courses")
	d.run(chromedp.Click(control(label)), chromedp.WaitVisible(control(label)+`[@aria-pressed="true"]`))
}

// TestFirstDays follows the README from an empty database to a second organization with its own admin. What
// each page predicts must be what learners then get.
func TestFirstDays(t *testing.T) {
	lms := harness.StartLMS(t, demolms.Options{
		Users: []demolms.User{
			{ID: 1, Username: "bea", Name: "Bea Lund", Email: "bea@acme.example", Active: true, Staff: true},
			{ID: 2, Username: "zoe", Name: "Zoe Muller", Email: "zoe@acme.example", Active: true},
			{ID: 3, Username: "max", Name: "Max Berg", Email: "max@acme.example", Active: true},
			{ID: 4, Username: "rita", Name: "Rita Reis", Email: "rita@red.example", Active: true},
			{ID: 5, Username: "rob", Name: "Rob Reis", Email: "rob@red.example", Active: true},
		},
		Courses: []demolms.Course{{Key: welding, Name: "Welding"}, {Key: welcome, Name: "Welcome"}, {Key: sales, Name: "Sales"}, {Key: sailing, Name: "Sailing"}},
	})
	d := firstDays{site{harness.Start(t, harness.Options{LMS: lms.URL, Env: []string{"GATEWAY_MODE=shadow"}}), lms}, startBrowser(t)}
	acme := map[string]string{"": "visitor", "zoe": "2", "max": "3", "rita": "4"}
	want := func(when string, expected map[string][]string) {
		t.Helper()
		for username := range acme {
			harness.Equal(t, d.gets(username, acmeHost), expected[username], fmt.Sprintf("%s, %q", when, username))
		}
	}
	everything := map[string][]string{"": allCourses, "zoe": allCourses, "max": allCourses, "rita": allCourses}

	d.signIn("bea", "Shadow mode", "Get started")
	d.open("/mode", "no course")
	want("in shadow mode", everything)
	harness.Eventually(t, "the courses are known", func() bool { return harness.Query(t, d.Database, `SELECT count(*) FROM courses`) == "4" })

	d.addGroup("Welders", "zoe")
	d.addGroup("Sailors", "rita")
	d.tick("Welding is open to Welders")
	d.tick("Sailing is open to Welders")
	d.tick("Sailing is open to Sailors")
	d.tick("Welcome is public")
	want("with groups, in shadow mode", everything)

	predicted := map[string][]string{}
	for username, page := range acme {
		predicted[username] = d.predicted(page)
	}
	harness.Equal(t, predicted, map[string][]string{"": {welcome}, "max": {welcome}, "zoe": {welcome, welding, sailing}, "rita": {welcome, sailing}})
	d.open("/")
	d.press("Enforce…", "Recorded in shadow mode", "Max Berg")
	for who, username := range map[string]string{"Visitors": "", "Learners with no group": "max", "Welders": "zoe", "Sailors": "rita"} {
		harness.Equal(t, d.counted(who), len(predicted[username]), who)
	}
	d.press("Enforce now", "Enforcing")
	want("enforcing", predicted)

	d.open("/organizations/new", "takes over")
	d.fill("short_name", "Acme")
	d.fill("hosts", acmeHost)
	d.press("Save", "The organization is saved")
	want("once the site has a name", predicted)

	d.open("/organizations/new")
	for name, value := range map[string]string{"short_name": "Red", "hosts": redHost, "course_orgs": "Red", "admins": "rita"} {
		d.fill(name, value)
	}
	d.press("Save", "1 course moves", "Shadow mode", "1 person moves", "“Sailing” was taken from “Welders”", "Rita Reis left “Sailors”")
	want("while staff are being asked", predicted)
	d.press("Move and save", "The organization is saved")
	predicted[""], predicted["max"] = []string{welcome, sailing}, []string{welcome, sailing} // Red has the configured mode
	want("with a second organization", predicted)

	d.press("Sign out")
	harness.Equal(t, d.gets("rob", redHost), []string{welcome, sailing})
	d.signIn("rita", "Red", "Shadow mode")
	d.addGroup("Crew", "rob")
	d.tick("Sailing is open to Crew")
	if page := d.text("//main"); strings.Contains(page, "Weld") {
		t.Errorf("Red's admin sees Acme's course or group:\n%s", page)
	}
	harness.Equal(t, d.predicted("5"), []string{sailing})
	d.open("/mode")
	harness.Equal(t, []int{d.counted("Visitors"), d.counted("Crew")}, []int{0, 1})
	d.press("Enforce now", "Enforcing")
	harness.Equal(t, d.gets("rob", redHost), []string{welcome, sailing})
	want("once both enforce", map[string][]string{"": {welcome}, "max": {welcome}, "zoe": {welcome, welding}, "rita": {welcome, sailing}})
}

//go:build integration

package console

import (
	"fmt"
	"reflect"
	goruntime "runtime"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"course-access-gateway/test/harness"
)

// fill makes a site of real size. Groups 1 to 20 have members and waiting addresses, and the rest are for tests to use.
var fill = []string{
	`DELETE FROM groups`, `DELETE FROM courses`, `DELETE FROM users WHERE id >= 1000`, `DELETE FROM history`, `DELETE FROM removals`,
	`INSERT INTO groups (id, organization_id, name, description)
	 SELECT n, 1, CASE n WHEN 1 THEN 'Aktiengesellschaft Süd' WHEN 2 THEN 'Amalgamated Pharmaceuticals Ltd' ELSE 'Customer ' || n END, ''
	 FROM generate_series(1, 60) n`,
	`SELECT setval('groups_id_seq', greatest(100, nextval('groups_id_seq')))`,
	`INSERT INTO courses (key, organization_id, key_org, name, search)
	 SELECT key, 1, 'acme', name, lower(key || E'\n' || name) FROM generate_series(1, 300) n,
	 LATERAL (SELECT CASE WHEN n <= 60 THEN 'Safety' ELSE 'Topic' || n END) c (name), concat('course-v1:Acme+', name, '+R', 1000 + n) key`,
	`INSERT INTO links (organization_id, course_key, group_id)
	 SELECT 1, 'course-v1:Acme+Topic' || n || '+R' || 1000 + n, 1 + n % 20 FROM generate_series(61, 200) n`,
	`INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active, active_since)
	 SELECT 1000 + n, 1, 'u' || n, e, 'Learner ' || n, e, concat('u', n, E'\n', e, E'\nlearner ', n), true, now()
	 FROM generate_series(1, 400) n, concat('u', n, '@crowd.example') e`,
	`INSERT INTO memberships (organization_id, user_id, group_id, exclusive)
	 SELECT 1, 1000 + n, 1 + n % 20, NOT multiple_groups FROM generate_series(1, 300) n, organizations`,
	`INSERT INTO waiting_members (organization_id, email, email_lower, email_folded, group_id)
	 SELECT 1, e, e, e, 1 + n % 20 FROM generate_series(1, 8000) n, concat('w', n, '@firm', n % 4, '.example') e`,
	`ANALYZE`,
}

// admin is a signed-in browser in Los Angeles, on a site of real size.
type admin struct {
	browser
	site    site
	several bool // a learner can be in several groups
	lastID  *int
}

// TestAtRealSize shares one gateway and one browser among its subtests, each of which has groups and people of its own.
func TestAtRealSize(t *testing.T) {
	s, b := startSite(t), startBrowser(t)
	s.catalog(t, "bea")
	b.run(emulation.SetTimezoneOverride("America/Los_Angeles"),
		chromedp.Navigate(s.Admin+"/console/login#token="+s.Token("bea")), chromedp.WaitVisible(control("Sign out")))
	for _, several := range []bool{false, true} {
		a := admin{b, s, several, new(2000)}
		for i, statement := range fill {
			if a.sql(statement); i == 0 {
				a.sql(`UPDATE organizations SET multiple_groups = $1`, several)
			}
		}
		for _, test := range []func(admin){
			admin.aMoveTakesOnlyWhatTheFilterMeans, admin.filtersHoldOfOneMembership, admin.aGrownListAsksAgain, admin.endDatesAreKept,
			admin.addingSaysWhatItDoes, admin.removingAllLeavesNobody, admin.aStaleFormConflicts, admin.eachFormActsOnce,
			admin.groupNamesAreTellable, admin.aFailedClickSaysSo,
			admin.oneSearchFindsEveryone, admin.countsAgree, admin.historyFindsAndTellsApart, admin.historyCreditsRightly,
			admin.sixtyCoursesTakeFiveClicks, admin.manyAddressesAtOnce, admin.ticksAndSearchesLast, admin.nextSkipsNoCourse,
			admin.theGridStaysReadable, admin.runsDifferAndKeysGo, admin.pagesFitAndAreAccessible,
		} {
			t.Run(fmt.Sprintf("several=%t/%s", several, nameOf(test)), func(t *testing.T) {
				a.t = t
				a.run(chromedp.EmulateViewport(1280, 720))
				test(a)
			})
		}
	}
}

func (a admin) sql(statement string, args ...any) string {
	a.t.Helper()
	return harness.Query(a.t, a.site.Database, statement, args...)
}

// person adds an active account, and returns its id.
func (a admin) person(name, email string) int {
	*a.lastID++
	username, _, _ := strings.Cut(email, "@")
	a.sql(`INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active, active_since)
		VALUES ($1, 1, $2, $3, $4, $3, lower(concat_ws(E'\n', $2::text, $3::text, $4::text)), true, now())`, *a.lastID, username, email, name)
	return *a.lastID
}

// member adds an account that is in a group until a time, or for "" for good.
func (a admin) member(name, email string, group int, until string) int {
	id := a.person(name, email)
	a.join(id, group, until)
	return id
}

func (a admin) join(user, group int, until string) {
	a.sql(`INSERT INTO memberships (organization_id, user_id, group_id, expires_at, exclusive)
		VALUES (1, $1, $2, nullif($3, '')::timestamptz, $4)`, user, group, until, !a.several)
}

func (a admin) deactivate(user int) { a.sql(`UPDATE users SET active = false WHERE id = $1`, user) }

// wantGroups compares a user's memberships with a list such as "21, 23 until 2099-01-31".
func (a admin) wantGroups(user int, want string) {
	a.t.Helper()
	a.want(a.sql(`SELECT coalesce(string_agg(concat_ws(' until ', group_id, to_char(expires_at AT TIME ZONE 'UTC', 'YYYY-MM-DD')), ', ' ORDER BY group_id), '')
		FROM memberships WHERE user_id = $1`, user), want)
}

func (a admin) want(got, want any) {
	a.t.Helper()
	if got != want {
		a.t.Errorf("got %v, want %v", got, want)
	}
}

// open goes to a page of the console, which must say each text.
func (a admin) open(path string, texts ...string) {
	a.t.Helper()
	a.load(chromedp.Navigate(a.site.Admin+"/console"+path), texts...)
}

// js returns the value of an expression, as text.
func (a admin) js(expression string) (value string) {
	a.t.Helper()
	a.run(chromedp.Evaluate(`(async () => String(await (`+expression+`)))()`, &value, awaitPromise))
	return value
}

// until waits for an expression to be true.
func (a admin) until(expression string) {
	a.t.Helper()
	harness.Eventually(a.t, expression, func() bool { return a.js(expression) == "true" })
}

// set fills in the control with a label. A list takes the text of an option.
func (a admin) set(label, value string) {
	a.t.Helper()
	a.js(fmt.Sprintf(`(() => {
		const control = [...document.querySelectorAll("input, select, textarea")].find((c) => c.ariaLabel === %q || c.labels?.[0]?.textContent.startsWith(%[1]q));
		control.value = control.options ? [...control.options].find((o) => o.text === %q).value : %[2]q;
		control.dispatchEvent(new Event("input", { bubbles: true }));
	})()`, label, value))
}

func (a admin) tick(labels ...string) {
	a.t.Helper()
	for _, label := range labels {
		a.run(chromedp.Click(field(label)))
	}
}

func (a admin) tickAllThatMatch() { a.t.Helper(); a.run(chromedp.Click(`//input[@name="scope"]`)) }

func (a admin) search(text string, texts ...string) {
	a.t.Helper()
	a.run(chromedp.SetJavascriptAttribute(`//input[@name="q"]`, "value", text))
	a.press("Search", texts...)
}

func awaitPromise(p *runtime.EvaluateParams) *runtime.EvaluateParams { return p.WithAwaitPromise(true) }

func nameOf(test func(admin)) string {
	name := goruntime.FuncForPC(reflect.ValueOf(test).Pointer()).Name()
	return name[strings.LastIndex(name, ".")+1:]
}

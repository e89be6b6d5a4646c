package console_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/test/harness"
)

// rowName matches the groups, addresses and courses of the site below.
var rowName = regexp.MustCompile(`\bG\d\b|\w+@x\.example|course-v1:[\w+]+`)

// change describes a changed row by what happened to it, and the names that it had before and after.
func change(action, text string) string {
	names := rowName.FindAllString(text, -1)
	slices.Sort(names)
	return action + " " + strings.Join(slices.Compact(names), " ")
}

// unnamed returns the changes that a confirmation did not foretell, and those that it foretold wrongly.
// Where it ends a list with "and 3 more", that stands for three of the list's sort.
func unnamed(p page, changes []string) (faults []string) {
	var named, counted []string
	for _, section := range p.all("section") {
		within := page{doc: section}
		heading := strings.Fields(text(within.all("h3")[0]))
		action := heading[len(heading)-1]
		for _, item := range within.all("li") {
			var more int
			if _, err := fmt.Sscanf(text(item), "and %d more", &more); err == nil {
				counted = append(counted, slices.Repeat([]string{action}, more)...)
			} else {
				named = append(named, change(action, text(item)))
			}
		}
	}
	for _, foretold := range slices.Concat(named, counted) {
		i := slices.IndexFunc(changes, func(c string) bool { return c == foretold || strings.Fields(c)[0] == foretold })
		if i < 0 {
			faults = append(faults, "not made: "+foretold)
		} else {
			changes = slices.Delete(changes, i, i+1)
		}
	}
	return append(faults, changes...)
}

// stored returns each row that bears on access, by its table and id.
func stored(t *testing.T, db *pgx.Conn) map[string]string {
	rows, _ := db.Query(t.Context(), `SELECT id, concat_ws(' ', g, who, ends, automatic) FROM (
		SELECT 'm' || m.id, 'G' || group_id, email, expires_at, automatic FROM memberships m JOIN users u ON u.id = user_id UNION ALL
		SELECT 'w' || id, 'G' || group_id, email, expires_at, NULL FROM waiting_members UNION ALL
		SELECT 'l' || id, 'G' || group_id, course_key, NULL, NULL FROM links UNION ALL
		SELECT 'p' || id, '', course_key, NULL, NULL FROM public_courses UNION ALL
		SELECT 'g' || id, name, '', NULL, NULL FROM groups) r (id, g, who, ends, automatic)`)
	all := map[string]string{}
	var id, row string
	_, err := pgx.ForEachRow(rows, []any{&id, &row}, func() error { all[id] = row; return nil })
	harness.Must(t, err)
	return all
}

func changed(before, after map[string]string) (changes []string) {
	all := maps.Clone(before)
	maps.Copy(all, after)
	for id := range all {
		was, now := before[id], after[id]
		switch {
		case was == now:
		case was == "":
			changes = append(changes, change("added", now))
		case now == "":
			changes = append(changes, change("removed", was))
		case was[:2] != now[:2]:
			changes = append(changes, change("moved", was+" "+now))
		default:
			changes = append(changes, change("changed", now))
		}
	}
	slices.Sort(changes)
	return changes
}

// shuffle adds random rows of every kind to the groups G1 to G4. $1 seeds it, and $2 is each row's chance.
const shuffle = `
	WITH seed AS (SELECT g.id AS g, n, abs(hashtext(concat_ws(' ', $1::int, g.id, n))) AS h FROM groups g, generate_series(1, 12) n),
	chosen AS (
		SELECT *, (ARRAY[NULL, NULL, now() - interval '9 days', now() + interval '9 days', now() + interval '99 days'])[1 + h / 100 % 5] AS ends
		FROM seed WHERE h % 100 < $2 ORDER BY h),
	members AS (
		INSERT INTO memberships (organization_id, user_id, group_id, expires_at, automatic, exclusive)
		SELECT 1, n, g, ends, h / 1000 % 3 = 0, NOT multiple_groups FROM chosen, organizations WHERE n <= 7 ON CONFLICT DO NOTHING),
	waiting AS (
		INSERT INTO waiting_members (organization_id, email, email_lower, email_folded, group_id, expires_at)
		SELECT 1, e, e, e, g, ends FROM chosen, concat('w', n, '@x.example') e WHERE n IN (8, 9) ON CONFLICT DO NOTHING)
	INSERT INTO links (organization_id, course_key, group_id) SELECT 1, 'course-v1:X+C+' || n, g FROM chosen WHERE n > 9 ON CONFLICT DO NOTHING`

// randomAction returns the address and the fields of a form.
func randomAction(random *rand.Rand, rows map[string]string) (path string, fields []string) {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	group := func() string { return pick("1", "2", "3", "4") }
	rowID := func(table string) string {
		ids := []string{"0"}
		for _, id := range slices.Sorted(maps.Keys(rows)) {
			if strings.HasPrefix(id, table) {
				ids = append(ids, id[1:])
			}
		}
		return pick(ids...)
	}
	user, date := fmt.Sprint(1+random.IntN(7)), pick("", "2099-01-31")
	switch random.IntN(12) {
	case 0:
		return "/groups/" + group() + "/members", []string{"member", "u" + user + "@x.example\nw8@x.example\nu1@x.example", "expires_at", date}
	case 1:
		return "/learners/" + user, []string{"group", group(), "expires_at", date}
	case 2:
		return "/groups/" + group(), []string{"remove", rowID("m")}
	case 3:
		return "/courses?q=" + pick("", "10"), []string{"scope", "all", "action", pick("open", "close"), "group", pick("0", group())}
	case 4:
		return "/groups/" + group() + "/courses", []string{"from", group()}
	}
	fields = []string{"action", pick("move", "move", "add", "remove"), "group", group(), "scope", pick("all", "all", ""), "id", user, "id", "6", "waiting", rowID("w")}
	show := pick("", "", "active", "none", "automatic", "expiring", "ended", "inactive", "waiting")
	return "/learners?" + form("show", show, "group", pick("", group()), "q", pick("", "", "u", user)), fields
}

// TestAConfirmedActionChangesWhatItsPreviewNamed tries random actions, and often lets others change the site
// between the question and the answer.
func TestAConfirmedActionChangesWhatItsPreviewNamed(t *testing.T) {
	t.Parallel()
	g := harness.Start(t, harness.Options{})
	b := signIn(t, g, "", g.Token("first"))
	db, err := pgx.Connect(t.Context(), g.Database)
	harness.Must(t, err)
	defer func() { _ = db.Close(t.Context()) }()
	sql := func(statement string, args ...any) {
		_, err := db.Exec(t.Context(), statement, args...)
		harness.Must(t, err)
	}
	sql(`INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active)
		SELECT n, 1, 'u' || n, e, 'Same Name', e, e, n <> 6 FROM generate_series(1, 7) n, concat('u', n, '@x.example') e`)
	sql(`INSERT INTO courses (key, organization_id, key_org, name, search) SELECT k, 1, 'x', 'Same', lower(k) FROM generate_series(10, 12) n, concat('course-v1:X+C+', n) k`)

	random := rand.New(rand.NewPCG(20, 1))
	var confirmed, askedAgain int
	for round := range 12 {
		sql(`DELETE FROM groups`)
		sql(`UPDATE organizations SET multiple_groups = $1`, round%2 == 1)
		sql(`INSERT INTO groups (id, organization_id, name, description) SELECT n, 1, 'G' || n, '' FROM generate_series(1, 4) n`)
		sql(shuffle, round, 45)
		for step := range 10 {
			before := stored(t, db)
			path, fields := randomAction(random, before)
			var preview page
			if step == 9 {
				preview = b.get("/groups/1/delete")
			} else {
				preview = b.post(path, fields...)
			}
			what := fmt.Sprint("round ", round, ": ", preview.path, " ", fields)
			changes := changed(before, stored(t, db))
			if !strings.Contains(preview.Body, `name="confirm"`) {
				if preview.Status >= http.StatusInternalServerError || slices.ContainsFunc(changes, func(c string) bool { return !strings.HasPrefix(c, "added") }) {
					t.Fatalf("%s gave %d, and without a question made %q", what, preview.Status, changes)
				}
				continue
			}
			harness.Equal(t, fmt.Sprint(changes), "[]", what)

			if random.IntN(2) == 0 {
				sql(shuffle, random.Int32(), 15)
				before = stored(t, db)
			}
			answer := b.confirm(preview)
			if answer.Status == http.StatusConflict {
				harness.Equal(t, fmt.Sprint(changed(before, stored(t, db))), "[]", what)
				preview, askedAgain = answer, askedAgain+1
				answer = b.confirm(preview)
			}
			answer.status(http.StatusOK)
			harness.Equal(t, fmt.Sprint(unnamed(preview, changed(before, stored(t, db)))), "[]", what)
			confirmed++
		}
	}
	t.Logf("%d actions were confirmed, %d after a second question", confirmed, askedAgain)
	if confirmed < 40 || askedAgain < 5 {
		t.Error("too few were tried")
	}
}

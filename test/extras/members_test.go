package extras_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/demolms"
	"course-access-gateway/test/harness"
)

func TestWaitingMembersJoinAheadOfRules(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	sales, everyone := s.group("Sales", python), s.group("Everyone", sql)
	s.create("membership-rules", fields{"name": "Ours", "domain": "corp.example", "group": everyone})
	equal(t, s.load("", "email,group,expires_at\nNew@corp.example,Sales,2099-01-01\nivy@corp.example,Sales,\n"+
		"gone@corp.example,Sales,\nlater@corp.example,Everyone,"), "waiting 4")
	lines(t, rows(s.get("waiting-members/?group=%v&search=NEW", sales), "email"), "New@corp.example")

	gone := s.get("waiting-members/?search=gone").Get("results.0.id").Int()
	equal(t, s.get("waiting-members/%v/", gone).Get("email").String(), "gone@corp.example")
	red := s.red()
	lines(t, red.members())
	for _, method := range []string{http.MethodGet, http.MethodDelete} {
		red.send(http.StatusNotFound, method, fmt.Sprintf("waiting-members/%d/", gone), "", "")
	}
	s.remove("waiting-members", gone)

	s.lms.PutUser(demolms.User{ID: 900, Username: "new", Email: "nEW@corp.example", Active: true})
	s.lms.PutUser(demolms.User{ID: 901, Username: "gone", Email: "gone@corp.example", Active: true})
	equal(t, []bool{s.sees("new", python), s.sees("new", sql), s.sees("gone", python), s.sees("gone", sql)}, []bool{true, false, false, true})
	s.sync(account(ivy, "ivy", "ivy@corp.example", true), account(902, "later", "later@corp.example", false))
	lines(t, s.members(), "new | Sales | 2099-01-01T00:00:00Z", "gone | Everyone", "ivy | Sales", "later@corp.example | Everyone")
}

func TestAnAccountThatAppearsDuringAnImportJoins(t *testing.T) {
	t.Parallel()
	for _, address := range []string{"new@x.example", "new@ruled.example"} {
		t.Run(address, func(t *testing.T) { appearDuringAnImport(t, address) })
	}
}

func appearDuringAnImport(t *testing.T, address string) {
	s := newSite(t)
	sales := s.group("Sales")
	s.create("membership-rules", fields{"name": "Ours", "domain": "ruled.example", "group": s.group("Everyone")})
	conn, err := pgx.Connect(t.Context(), s.gateway.Database)
	must(t, err)
	defer func() { _ = conn.Close(context.Background()) }()
	// A lock on the group stops the import after it has looked for accounts, and before it commits.
	_, err = conn.Exec(t.Context(), fmt.Sprintf(`BEGIN; SELECT FROM groups WHERE id = %d FOR UPDATE`, sales))
	must(t, err)
	status := make(chan int)
	go func() {
		got, _ := harness.Try(s.request(http.MethodPost, importPath, "text/csv", "email,group\n"+address+",Sales"))
		status <- got.Status
	}()
	harness.Eventually(t, "the import waits", func() (waits bool) {
		must(t, conn.QueryRow(t.Context(), `SELECT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid)))`).Scan(&waits))
		return waits
	})
	s.sync(account(900, "new", address, true))
	_, err = conn.Exec(t.Context(), `ROLLBACK`)
	must(t, err)
	equal(t, <-status, http.StatusOK)
	lines(t, s.members(), "new | Sales")
}

func TestOnlyALiveMembershipKeepsAWaitingMemberOut(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.group("Sales")
	s.group("Support")
	equal(t, s.load("", "email,username,group,expires_at\n,ali,Support,2001-01-01\n,zoe,Support,\n"+
		"ali@new.example,,Sales,\nzoe@new.example,,Sales,"), "added 2, waiting 2, expired 1")
	s.sync(account(ali, "ali", "ali@new.example", true), account(zoe, "zoe", "zoe@new.example", true))
	lines(t, s.members(), "zoe | Support", "ali | Sales")
}

func TestALookAlikeAccountDoesNotTakeAnImportedAddress(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.group("Sales")
	s.sync(account(900, "lookalike", "ann@İnc.example", true))
	equal(t, s.load("", "email,group\nann@inc.example,Sales"), "waiting 1")
	lines(t, s.members(), "ann@inc.example | Sales")
}

func TestExportImportsToTheSameState(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.set(fields{"multiple_groups": true})
	var groups []int64
	for _, name := range []string{
		"=1+1", "'=1+1", "+44", "-", "@home", `"Quoted", too`, "'Tis", "a;=b", "two\nlines", "Équipe 王", "Twins", "Twins", "twins",
	} {
		groups = append(groups, s.group(name))
		s.create("memberships", fields{"user": ali, "group": groups[len(groups)-1]})
	}
	s.create("memberships", fields{"user": mike, "group": groups[0], "expires_at": "2099-01-31T17:00:00.123456+02:00"})
	s.create("membership-rules", fields{"name": "Ours", "domain": "x.example", "group": groups[2]})
	s.sync(account(900, "-dash", "=cmd@x.example", true), account(901, "nomail", "", true))
	equal(t, s.load("", "email,username,group,expires_at\n,ivy,+44,\n,nomail,-,\n,zoe,'Tis,2001-01-01\n+new@x.example,,@home,2099-01-01"),
		"added 3, waiting 1, expired 1")
	state := s.members()

	got := s.send(http.StatusOK, http.MethodGet, "memberships/export/", "", "")
	equal(t, got.Header.Get("Content-Disposition"), `attachment; filename="memberships.csv"`)
	text, marked := strings.CutPrefix(got.Body, "\ufeff")
	equal(t, marked, true)
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	must(t, err)
	equal(t, len(records), 1+len(state))
	lines(t, records[0], "email", "username", "group", "expires_at", "status", "automatic", "group_id")
	lines(t, records[15], "'=cmd@x.example", "'-dash", "'+44", "", "member", "true", fmt.Sprint(groups[2]))
	for _, record := range records {
		for _, cell := range record {
			if strings.IndexAny(cell, "=+-@\t\r") == 0 {
				t.Errorf("the cell %q is a formula", cell)
			}
		}
	}

	equal(t, s.load("", got.Body), "unchanged 18, waiting 1, expired 1")
	for _, resource := range []string{"memberships", "waiting-members"} {
		for _, id := range s.get("%v/", resource).Get("results.#.id").Array() {
			s.remove(resource, id.Int())
		}
	}
	equal(t, s.load("", got.Body), "added 18, waiting 1, expired 1")
	equal(t, s.members(), state)
	equal(t, s.send(http.StatusOK, http.MethodGet, "memberships/export/", "", "").Body, got.Body)

	ofOne := fmt.Sprint("memberships/export/?group=", groups[4])
	equal(t, strings.Count(s.send(http.StatusOK, http.MethodGet, ofOne, "", "").Body, "\r\n"), 3)
	red := s.red()
	red.send(http.StatusNotFound, http.MethodGet, ofOne, "", "")
	equal(t, strings.Count(red.send(http.StatusOK, http.MethodGet, "memberships/export/", "", "").Body, "\r\n"), 1)
}

func TestALongExportIsWhole(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.crowd(5001)
	var file strings.Builder
	file.WriteString("email,group\n")
	for n := 1; n <= 10_002; n++ {
		_, _ = fmt.Fprintf(&file, "u%d@x.example,G7\n", n)
	}
	equal(t, s.load("", file.String()), "added 5001, waiting 5001")
	exported := s.send(http.StatusOK, http.MethodGet, "memberships/export/", "", "").Body
	equal(t, s.load("?dry_run=true", exported), "unchanged 5001, waiting 5001")
}

func TestAccessEndsAtTheExpiry(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	sales := s.group("Sales", python)
	id := s.create("memberships", fields{"user": ali, "group": sales})
	equal(t, s.get("memberships/%v/", id).Get("expires_at").Exists(), false)

	// A busy machine may miss a short life, so try longer ones until the proxy has cached a live membership.
	var end time.Time
	for life := time.Second / 2; !time.Now().Before(end); life *= 2 {
		end = time.Now().Add(life)
		s.load("", "username,group,expires_at\nali,Sales,"+end.Format(time.RFC3339Nano))
		if !s.sees("ali", python) && time.Now().Before(end) {
			t.Fatal("access ended early")
		}
	}
	time.Sleep(time.Until(end))
	equal(t, s.sees("ali", python), false)
	equal(t, s.get("users/%v/", ali).Get("membership").Raw, "null")
	equal(t, s.get("explain/?user=%v&course=%v", ali, python).Get("would_grant.0.change").String(), "renew_membership")

	equal(t, s.load("", "username,group\nali,Sales"), "added 1")
	lines(t, s.members(), "ali | Sales")
	equal(t, s.sees("ali", python), true)
	s.write(http.StatusOK, http.MethodPatch, fmt.Sprintf("memberships/%d/", id), fields{"expires_at": "2099-01-01T01:00:00+01:00"})
	lines(t, s.members(), "ali | Sales | 2099-01-01T00:00:00Z")
}

func TestSeveralGroups(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	sales, support := s.group("Sales", python), s.group("Support", sql)
	s.create("memberships", fields{"user": ali, "group": support})
	s.write(http.StatusBadRequest, http.MethodPost, "memberships/", fields{"user": ali, "group": sales})
	equal(t, s.get("users/%v/", ali).Get("memberships").Exists(), false)

	s.set(fields{"multiple_groups": true})
	equal(t, s.load("", "email,group\nali@corp.example,Sales\nnew@x.example,Sales\nnew@x.example,Support\n"+
		"slow@x.example,Sales\nslow@x.example,Support"), "added 1, waiting 4")
	s.lms.PutUser(demolms.User{ID: 900, Username: "new", Email: "new@x.example", Active: true})
	for _, user := range []string{"ali", "new"} {
		equal(t, []bool{s.sees(user, python), s.sees(user, sql), s.sees(user, coding)}, []bool{true, true, false})
	}
	equal(t, line(s.get("users/%v/", ali), "membership.group.name", "memberships.#.group.name"), `Support | ["Support","Sales"]`)
	equal(t, s.get("enforcement-preview/").Get("learners").Int()-s.get("enforcement-preview/").Get("learners_in_no_group").Int(), 2)

	s.write(http.StatusBadRequest, http.MethodPatch, "organizations/current/", fields{"multiple_groups": false})
	for _, id := range s.get("memberships/").Get(`results.#(group.name=="Support")#.id`).Array() {
		s.remove("memberships", id.Int())
	}
	s.set(fields{"multiple_groups": false})
	equal(t, []bool{s.sees("ali", python), s.sees("ali", sql)}, []bool{true, false})
	equal(t, s.load("", "email,group\nslow@x.example,Support"), "waiting 1")
	lines(t, s.members(), "ali | Sales", "new | Sales", "slow@x.example | Support")
}

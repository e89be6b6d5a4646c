package memberships_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestWaitingMembersJoinAheadOfRules(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	sales, everyone := s.Group("Sales", api.Python), s.Group("Everyone", api.SQL)
	s.Create("membership-rules", api.Fields{"name": "Ours", "domain": "corp.example", "group": everyone})
	harness.Equal(t, s.Load("", "email,group,expires_at\nNew@corp.example,Sales,2099-01-01\nivy@corp.example,Sales,\n"+
		"gone@corp.example,Sales,\nlater@corp.example,Everyone,"), "waiting 4")

	api.Lines(t, api.Rows(s.Get("waiting-members/?group=%v&search=NEW", sales), "email"), "New@corp.example")

	gone := s.Get("waiting-members/?search=gone").Get("results.0.id").Int()
	harness.Equal(t, s.Get("waiting-members/%v/", gone).Get("email").String(), "gone@corp.example")
	red := s.Red()
	api.Lines(t, red.Members())
	for _, method := range []string{http.MethodGet, http.MethodDelete} {
		red.Send(http.StatusNotFound, method, fmt.Sprintf("waiting-members/%d/", gone), "", "")
	}
	s.Remove("waiting-members", gone)

	s.LMS.PutUser(demolms.User{ID: 900, Username: "new", Email: "nEW@corp.example", Active: true})
	s.LMS.PutUser(demolms.User{ID: 901, Username: "gone", Email: "gone@corp.example", Active: true})
	harness.Equal(t, []bool{s.Sees("new", api.Python), s.Sees("new", api.SQL), s.Sees("gone", api.Python), s.Sees("gone", api.SQL)}, []bool{true, false, false, true})
	s.Sync(api.Account(api.Ivy, "ivy", "ivy@corp.example", true), api.Account(902, "later", "later@corp.example", false))
	api.Lines(t, s.Members(), "new | Sales | 2099-01-01T00:00:00Z", "gone | Everyone", "ivy | Sales", "later@corp.example | Everyone")
}

func TestAnAccountThatAppearsDuringAnImportJoins(t *testing.T) {
	t.Parallel()
	for _, address := range []string{"new@x.example", "new@ruled.example"} {
		t.Run(address, func(t *testing.T) { appearDuringAnImport(t, address) })
	}
}

func appearDuringAnImport(t *testing.T, address string) {
	s := api.Start(t)
	sales := s.Group("Sales")
	s.Create("membership-rules", api.Fields{"name": "Ours", "domain": "ruled.example", "group": s.Group("Everyone")})
	conn, err := pgx.Connect(t.Context(), s.Gateway.Database)
	harness.Must(t, err)
	defer func() { _ = conn.Close(context.Background()) }()
	// A lock on the group stops the import after it has looked for accounts, and before it commits.
	_, err = conn.Exec(t.Context(), fmt.Sprintf(`BEGIN; SELECT FROM groups WHERE id = %d FOR UPDATE`, sales))
	harness.Must(t, err)
	status := make(chan int)
	go func() {
		got, _ := harness.Try(s.Request(http.MethodPost, "memberships/import/", "text/csv", "email,group\n"+address+",Sales"))
		status <- got.Status
	}()
	harness.Eventually(t, "the import waits", func() (waits bool) {
		harness.Must(t, conn.QueryRow(t.Context(), `SELECT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid)))`).Scan(&waits))
		return waits
	})
	s.Sync(api.Account(900, "new", address, true))
	_, err = conn.Exec(t.Context(), `ROLLBACK`)
	harness.Must(t, err)
	harness.Equal(t, <-status, http.StatusOK)
	api.Lines(t, s.Members(), "new | Sales")
}

func TestOnlyALiveMembershipKeepsAWaitingMemberOut(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	s.Group("Sales")
	s.Group("Support")
	harness.Equal(t, s.Load("", "email,username,group,expires_at\n,ali,Support,2001-01-01\n,zoe,Support,\n"+
		"ali@new.example,,Sales,\nzoe@new.example,,Sales,"), "added 2, waiting 2, expired 1")

	s.Sync(api.Account(api.Ali, "ali", "ali@new.example", true), api.Account(api.Zoe, "zoe", "zoe@new.example", true))
	api.Lines(t, s.Members(), "zoe | Support", "ali | Sales")
}

func TestALookAlikeAccountDoesNotTakeAnImportedAddress(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	s.Group("Sales")
	s.Sync(api.Account(900, "lookalike", "ann@İnc.example", true))
	harness.Equal(t, s.Load("", "email,group\nann@inc.example,Sales"), "waiting 1")
	api.Lines(t, s.Members(), "ann@inc.example | Sales")
}

func TestAccessEndsAtTheExpiry(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	sales := s.Group("Sales", api.Python)
	id := s.Create("memberships", api.Fields{"user": api.Ali, "group": sales})
	harness.Equal(t, s.Get("memberships/%v/", id).Get("expires_at").Exists(), false)

	// A busy machine may miss a short life, so try longer ones until the proxy has cached a live membership.
	var end time.Time
	for life := time.Second / 2; !time.Now().Before(end); life *= 2 {
		end = time.Now().Add(life)
		s.Load("", "username,group,expires_at\nali,Sales,"+end.Format(time.RFC3339Nano))
		if !s.Sees("ali", api.Python) && time.Now().Before(end) {
			t.Fatal("access ended early")
		}
	}
	time.Sleep(time.Until(end))
	harness.Equal(t, s.Sees("ali", api.Python), false)
	harness.Equal(t, s.Get("users/%v/", api.Ali).Get("membership").Raw, "null")
	harness.Equal(t, s.Get("explain/?user=%v&course=%v", api.Ali, api.Python).Get("would_grant.0.change").String(), "renew_membership")

	harness.Equal(t, s.Load("", "username,group\nali,Sales"), "added 1")
	api.Lines(t, s.Members(), "ali | Sales")
	harness.Equal(t, s.Sees("ali", api.Python), true)
	s.Write(http.StatusOK, http.MethodPatch, fmt.Sprintf("memberships/%d/", id), api.Fields{"expires_at": "2099-01-01T01:00:00+01:00"})
	api.Lines(t, s.Members(), "ali | Sales | 2099-01-01T00:00:00Z")
}

func TestSeveralGroups(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	sales, support := s.Group("Sales", api.Python), s.Group("Support", api.SQL)
	s.Create("memberships", api.Fields{"user": api.Ali, "group": support})
	s.Write(http.StatusBadRequest, http.MethodPost, "memberships/", api.Fields{"user": api.Ali, "group": sales})
	harness.Equal(t, s.Get("users/%v/", api.Ali).Get("memberships").Exists(), false)

	s.Set(api.Fields{"multiple_groups": true})
	harness.Equal(t, s.Load("", "email,group\nali@corp.example,Sales\nnew@x.example,Sales\nnew@x.example,Support\n"+
		"slow@x.example,Sales\nslow@x.example,Support"), "added 1, waiting 4")

	s.LMS.PutUser(demolms.User{ID: 900, Username: "new", Email: "new@x.example", Active: true})
	for _, user := range []string{"ali", "new"} {
		harness.Equal(t, []bool{s.Sees(user, api.Python), s.Sees(user, api.SQL), s.Sees(user, api.Coding)}, []bool{true, true, false})
	}
	harness.Equal(t, api.Line(s.Get("users/%v/", api.Ali), "membership.group.name", "memberships.#.group.name"), `Support | ["Support","Sales"]`)
	harness.Equal(t, s.Get("enforcement-preview/").Get("learners").Int()-s.Get("enforcement-preview/").Get("learners_in_no_group").Int(), 2)

	s.Write(http.StatusBadRequest, http.MethodPatch, "organizations/current/", api.Fields{"multiple_groups": false})
	for _, id := range s.Get("memberships/").Get(`results.#(group.name=="Support")#.id`).Array() {
		s.Remove("memberships", id.Int())
	}
	s.Set(api.Fields{"multiple_groups": false})
	harness.Equal(t, []bool{s.Sees("ali", api.Python), s.Sees("ali", api.SQL)}, []bool{true, false})
	harness.Equal(t, s.Load("", "email,group\nslow@x.example,Support"), "waiting 1")
	api.Lines(t, s.Members(), "ali | Sales", "new | Sales", "slow@x.example | Support")
}

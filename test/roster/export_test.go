package roster_test

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestExportImportsToTheSameState(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	s.Set(api.Fields{"multiple_groups": true})
	var groups []int64
	for _, name := range []string{
		"=1+1", "'=1+1", "+44", "-", "@home", `"Quoted", too`, "'Tis", "a;=b", "two\nlines", "Équipe 王", "Twins", "Twins", "twins",
	} {
		groups = append(groups, s.Group(name))
		s.Create("memberships", api.Fields{"user": api.Ali, "group": groups[len(groups)-1]})
	}
	s.Create("memberships", api.Fields{"user": api.Mike, "group": groups[0], "expires_at": "2099-01-31T17:00:00.123456+02:00"})
	s.Create("membership-rules", api.Fields{"name": "Ours", "domain": "x.example", "group": groups[2]})
	s.Sync(api.Account(900, "-dash", "=cmd@x.example", true), api.Account(901, "nomail", "", true))
	harness.Equal(t, s.Load("", "email,username,group,expires_at\n,ivy,+44,\n,nomail,-,\n,zoe,'Tis,2001-01-01\n+new@x.example,,@home,2099-01-01"),
		"added 3, waiting 1, expired 1")

	state := s.Members()

	got := s.Send(http.StatusOK, http.MethodGet, "memberships/export/", "", "")
	harness.Equal(t, got.Header.Get("Content-Disposition"), `attachment; filename="memberships.csv"`)
	text, marked := strings.CutPrefix(got.Body, "\ufeff")
	harness.Equal(t, marked, true)
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	harness.Must(t, err)
	harness.Equal(t, len(records), 1+len(state))
	api.Lines(t, records[0], "email", "username", "group", "expires_at", "status", "automatic", "group_id")
	api.Lines(t, records[15], "'=cmd@x.example", "'-dash", "'+44", "", "member", "true", fmt.Sprint(groups[2]))
	for _, record := range records {
		for _, cell := range record {
			if strings.IndexAny(cell, "=+-@\t\r") == 0 {
				t.Errorf("the cell %q is a formula", cell)
			}
		}
	}

	harness.Equal(t, s.Load("", got.Body), "unchanged 18, waiting 1, expired 1")
	for _, resource := range []string{"memberships", "waiting-members"} {
		for _, id := range s.Get("%v/", resource).Get("results.#.id").Array() {
			s.Remove(resource, id.Int())
		}
	}
	harness.Equal(t, s.Load("", got.Body), "added 18, waiting 1, expired 1")
	harness.Equal(t, s.Members(), state)
	harness.Equal(t, s.Send(http.StatusOK, http.MethodGet, "memberships/export/", "", "").Body, got.Body)

	ofOne := fmt.Sprint("memberships/export/?group=", groups[4])
	harness.Equal(t, strings.Count(s.Send(http.StatusOK, http.MethodGet, ofOne, "", "").Body, "\r\n"), 3)
	red := s.Red()
	red.Send(http.StatusNotFound, http.MethodGet, ofOne, "", "")
	harness.Equal(t, strings.Count(red.Send(http.StatusOK, http.MethodGet, "memberships/export/", "", "").Body, "\r\n"), 1)
}

func TestALongExportIsWhole(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	s.Crowd(5001)
	var file strings.Builder
	file.WriteString("email,group\n")
	for n := 1; n <= 10_002; n++ {
		_, _ = fmt.Fprintf(&file, "u%d@x.example,G7\n", n)
	}
	harness.Equal(t, s.Load("", file.String()), "added 5001, waiting 5001")
	exported := s.Send(http.StatusOK, http.MethodGet, "memberships/export/", "", "").Body
	harness.Equal(t, s.Load("?dry_run=true", exported), "unchanged 5001, waiting 5001")
}

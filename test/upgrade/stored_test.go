package upgrade_test

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/localpg/pgtest"
	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
	"course-access-gateway/test/upgrade"
)

func TestMain(m *testing.M) { h.Main(m) }

// rewritten says, for each table whose rows a later migration may change, what of them must stay.
var rewritten = map[string]string{
	"changes":         "NULL WHERE false",                                           // replicas' notices to each other
	"tallies":         "NULL WHERE false",                                           // see upgrade.Miscounted
	"schema_versions": "version_id, is_applied FROM released WHERE version_id <= 5", // later ones are added
	// The entries about staff's tokens leave the history of the organization that they happen to learn in.
	"history": `to_jsonb(released) - CASE WHEN kind = 'token' AND coalesce((SELECT staff FROM users WHERE users.id = user_id), true)
		THEN 'organization_id' ELSE '' END FROM released`,
}

func restore(t *testing.T, release string) string {
	dump, err := os.ReadFile(upgrade.File(release, "database.sql"))
	h.Must(t, err)
	database := pgtest.URL(t)
	conn, err := pgx.Connect(t.Context(), database)
	h.Must(t, err)
	_, err = conn.Exec(t.Context(), string(dump))
	h.Must(t, err, conn.Close(context.Background()))
	return database
}

// rowReader returns a function that reads every row, in the tables and columns that the database has now.
func rowReader(t *testing.T, database string) func() map[string][]string {
	queries := map[string]string{}
	for line := range strings.SplitSeq(h.Query(t, database, `
		SELECT table_name::text, string_agg(quote_ident(column_name), ', ') FROM information_schema.columns
		WHERE table_schema = 'public' GROUP BY 1`), "\n") {
		table, columns, _ := strings.Cut(line, " ")
		if h.Query(t, database, "SELECT count(*) FROM "+table) == "0" {
			t.Errorf("the dump has no rows in %s", table)
		}
		kept, isRewritten := rewritten[table]
		if !isRewritten {
			kept = "* FROM released"
		}
		queries[table] = fmt.Sprintf("WITH released AS (SELECT %s FROM %s) SELECT to_jsonb(r)::text FROM (SELECT %s) r ORDER BY 1", columns, table, kept)
	}
	return func() map[string][]string {
		rows := map[string][]string{}
		for table, query := range queries {
			rows[table] = strings.Split(h.Query(t, database, query), "\n")
		}
		return rows
	}
}

func TestADatabaseOfTheReleaseOpensWhole(t *testing.T) {
	var recorded upgrade.Recording
	h.ReadJSON(t, upgrade.File(upgrade.Release, "recording.json"), &recorded)
	database := restore(t, upgrade.Release)
	read := rowReader(t, database)
	before := read()
	lms := h.StartLMS(t, upgrade.World(t))
	g := h.Start(t, h.Options{LMS: lms.URL, Database: database})
	h.Eventually(t, "it is ready", func() bool { return h.Do(t, h.Request{URL: g.Ops + "/readyz"}).Status == http.StatusOK })

	h.Equal(t, read(), before, "rows")
	h.Equal(t, upgrade.Miscounted(t, database), "", "miscounted")
	upgrade.Keeps(t, upgrade.Answers(t, g, recorded.Tokens), recorded.Answers)
	h.Equal(t, upgrade.Verdicts(t, g, lms), recorded.Verdicts, "verdicts")
	console := h.Do(t, h.Request{URL: g.Admin + "/console/groups", Host: h.Host, Header: http.Header{"Cookie": {recorded.Session}}})
	h.Equal(t, strings.Contains(console.Body, "Employees"), true, "the console's session goes on")

	s := api.Site{T: t, Gateway: g, LMS: lms, Host: h.Host, Token: recorded.Tokens[h.Host]}
	lms.PutUser(demolms.User{ID: 400, Username: "awaited", Email: "awaited@new.example", Active: true})
	lms.PutUser(demolms.User{ID: 401, Username: "colleague", Email: "colleague@corp.example", Active: true})
	h.Equal(t, s.Sees("awaited", api.Python), true, "a waiting member joins")
	h.Equal(t, s.Sees("colleague", api.SQL), true, "a rule admits")
	s.Send(http.StatusOK, http.MethodPost, "membership-rules/1/apply/", "", "")
	h.Equal(t, s.Sees("oscar", api.SQL), false, "a removal keeps a learner from the rule")
	s.Create("memberships", api.Fields{"user": 129, "group": s.Group("New", api.Python)})
	h.Equal(t, s.Sees("oscar", api.Python), true, "new rows get free ids")
}

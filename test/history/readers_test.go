package history_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// TestTheFeedMissesNothing follows it while three writers begin, write, commit and roll back in a random order.
func TestTheFeedMissesNothing(t *testing.T) {
	t.Parallel()
	s, ctx := api.Start(t), t.Context()
	s.Group("First")
	var writers [3]*pgx.Conn
	for i := range writers {
		conn, err := pgx.Connect(ctx, s.Gateway.Database)
		harness.Must(t, err)
		defer func() { _ = conn.Close(ctx) }()
		writers[i] = conn
	}
	var read []string
	last := "0"
	follow := func() (more bool) {
		ids := api.Rows(s.Get("audit/?after=%v&limit=4", last), "id")
		if read = append(read, ids...); len(ids) > 0 {
			last = ids[len(ids)-1]
		}
		return len(ids) > 0
	}
	exec := func(conn *pgx.Conn, sql string) {
		_, err := conn.Exec(ctx, sql)
		harness.Must(t, err)
	}
	random := rand.New(rand.NewPCG(25, 1))
	for range 80 {
		switch conn, dice := writers[random.IntN(len(writers))], random.IntN(6); {
		case conn.PgConn().TxStatus() == 'I':
			exec(conn, `BEGIN`)
			fallthrough
		case dice < 2:
			exec(conn, `INSERT INTO groups (organization_id, name, description) SELECT organization_id, 'Raced', '' FROM groups WHERE name = 'First'`)
		case dice == 2:
			exec(conn, `ROLLBACK`)
		default:
			exec(conn, `COMMIT`)
		}
		follow()
	}
	whileWriting := len(read)
	for _, conn := range writers {
		exec(conn, `COMMIT`)
	}
	for follow() {
	}
	harness.Equal(t, strings.Join(read, "\n"), harness.Query(t, s.Gateway.Database,
		`SELECT id FROM history WHERE organization_id = (SELECT organization_id FROM groups WHERE name = 'First') ORDER BY id`))
	if whileWriting < len(read)/2 {
		t.Errorf("only %d of %d entries came while others wrote", whileWriting, len(read))
	}
	harness.Equal(t, s.Get("audit/?after=0&kind=group&limit=1").Get("results.0.after.name").String(), "First")
	s.Send(http.StatusBadRequest, http.MethodGet, "audit/?after=x", "", "")
}

func TestWhatSupportAndACRMAsk(t *testing.T) {
	t.Parallel()
	site := api.Start(t)
	sales, support := site.Group("Sales", api.Python), site.Group("Support")
	site.Create("memberships", api.Fields{"user": api.Ali, "group": sales})
	site.Create("memberships", api.Fields{"user": api.Mike, "group": support})
	with := func(s api.Site, token, method, path, body string) harness.Response {
		r := s.Request(method, path, "application/json", body)
		r.Header = http.Header{"Authorization": {"Token " + token}}
		return harness.Do(t, r)
	}

	t.Run("memberships by group and user", func(t *testing.T) {
		s := site.In(t)
		names := func(query string, args ...any) []string {
			return api.Rows(s.Get("memberships/?"+query, args...), "group.name")
		}
		api.Lines(t, names("group=%v", support), "Support")
		api.Lines(t, names("user=%v", api.Ali), "Sales")
		api.Lines(t, names("user=%v&group=%v", api.Ali, support))
		harness.Equal(t, s.Red().Get("memberships/?group=%v", sales).Get("count").Int(), 0)
	})

	t.Run("a read-only token changes nothing", func(t *testing.T) {
		s := site.In(t)
		made := s.Write(http.StatusCreated, http.MethodPost, "tokens/", api.Fields{"name": "Support", "read_only": true})
		harness.Equal(t, made.Get("read_only").Bool(), true)
		token := made.Get("token").String()
		harness.Equal(t, with(s, token, http.MethodGet, "memberships/", "").Body, s.Send(http.StatusOK, http.MethodGet, "memberships/", "", "").Body)

		var document struct{ Paths map[string]map[string]any }
		with(s, token, http.MethodGet, "openapi.json", "").JSON(t, &document)
		var writes int
		for path, operations := range document.Paths {
			for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
				if operations[strings.ToLower(method)] != nil {
					answer := with(s, token, method, strings.NewReplacer("{id}", fmt.Sprint(sales), "{", "", "}", "").Replace(path[1:]), `{"name": "X"}`)
					harness.Equal(t, answer.Status == http.StatusForbidden && strings.Contains(answer.Body, "read-only"), true, method, path)
					writes++
				}
			}
		}
		harness.Equal(t, writes > 30, true)
	})

	t.Run("the history names the token, but not that of staff", func(t *testing.T) {
		s := site.In(t)
		staff := s.As("staff", api.BlueHost)
		for name, owner := range map[string]api.Site{"CRM": s, "Secret": staff} {
			made := owner.Write(http.StatusCreated, http.MethodPost, "tokens/", api.Fields{"name": name})
			harness.Equal(t, with(s, made.Get("token").String(), http.MethodPost, "course-access-groups/", `{"name": "By token"}`).Status, http.StatusCreated)
			owner.Remove("tokens", made.Get("id").Int())
			const last = "audit/?kind=group&limit=1"
			harness.Equal(t, api.Line(staff.Get(last), "results.0.token.id", "results.0.token.name"), made.Get("id").String()+" | "+name)
			harness.Equal(t, s.Get(last).Get("results.0.token.name").String(), map[string]string{"CRM": "CRM"}[name])
		}
	})

	t.Run("an address is erased everywhere", func(t *testing.T) {
		s := site.In(t)
		s.Load("", "email,group\nRene@bücher.example,Sales\nrené@bücher.example,Sales\n")
		s.Load("", "email,group\nrene@bücher.example,Support\n")
		erase := func(s api.Site, status int, email string) string {
			return api.Line(s.Write(status, http.MethodPost, "erasures/", api.Fields{"email": email}), "waiting_members", "history_entries")
		}
		harness.Equal(t, erase(s.Red(), http.StatusOK, "rene@bücher.example"), "0 | 0")
		harness.Equal(t, erase(s, http.StatusOK, "RENE@xn--bcher-kva.example"), "1 | 3")
		dump := harness.Dump(t, s.Gateway.Database)
		for line := range strings.Lines(strings.ToLower(dump)) {
			if strings.Contains(line, "rene@") && !strings.Contains(line, "rené@") {
				t.Errorf("the address remains in %s", line)
			}
		}
		api.Lines(t, api.Rows(s.Get("waiting-members/"), "email"), "rené@bücher.example")
		erase(s, http.StatusBadRequest, "ali@corp.example")
		erase(s, http.StatusBadRequest, "nobody")
	})
}

package store

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/localpg/pgtest"
)

// twoTenants returns a store with organizations 1 and 2, each with a course, 30 users and 3 groups, whose
// ids are odd in 1 and even in 2.
func twoTenants(t *testing.T) *Store {
	t.Helper()
	s, err := Open(pgtest.URL(t), 8)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	if err := s.Migrate(t.Context()); err != nil {
		t.Fatal(err)
	}
	_, err = s.pool.Exec(t.Context(), `
		INSERT INTO organizations (short_name, multiple_groups) VALUES ('second', true);
		INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active)
		SELECT i, 2 - i % 2, i, i, i, i, 'user' || i, true FROM generate_series(1, 60) i;
		INSERT INTO groups (organization_id, name, description) SELECT 2 - i % 2, i, '' FROM generate_series(1, 6) i;
		INSERT INTO courses (key, organization_id, key_org, name, search) VALUES ('a/b/1', 1, 'a', '', ''), ('a/b/2', 2, 'a', '', '')`)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestNoRowCanJoinTwoOrganizations(t *testing.T) {
	s := twoTenants(t)
	for _, statement := range []string{
		`INSERT INTO memberships (organization_id, user_id, group_id) VALUES (1, 2, 1)`,
		`INSERT INTO memberships (organization_id, user_id, group_id) VALUES (1, 1, 2)`,
		`INSERT INTO links (organization_id, course_key, group_id) VALUES (1, 'a/b/2', 1)`,
		`INSERT INTO links (organization_id, course_key, group_id) VALUES (1, 'a/b/1', 2)`,
		`INSERT INTO public_courses (organization_id, course_key) VALUES (1, 'a/b/2')`,
		`INSERT INTO rules (organization_id, name, domain, group_id) VALUES (1, '', '', 2)`,
	} {
		if _, err := s.pool.Exec(t.Context(), statement); !Raced(err) {
			t.Errorf("%s: got %v, want the violation of a foreign key", statement, err)
		}
	}
}

func TestCountsStayExactUnderRacingWrites(t *testing.T) {
	s, ctx := twoTenants(t), t.Context()
	const sameOrganization = `(1 + (%[1]d + 1) %% 2 + 2 * (%[2]d %% 3))`
	writes := []string{
		`INSERT INTO memberships (organization_id, user_id, group_id, exclusive)
		 SELECT organization_id, id, ` + sameOrganization + `, organization_id = 1 FROM users WHERE id IN (%[1]d, %[1]d + 2, %[1]d + 4) ON CONFLICT DO NOTHING`,
		`UPDATE memberships SET group_id = ` + sameOrganization + ` WHERE user_id = %[1]d`,
		`UPDATE memberships SET user_id = user_id + 2 * (%[2]d %% 3) WHERE user_id = %[1]d`,
		`UPDATE memberships SET expires_at = now() + (%[2]d %% 3 - 1) * interval '1 day' WHERE user_id = %[1]d`,
		`DELETE FROM memberships WHERE user_id = %[1]d AND %[2]d %% 2 = 0`,
		`UPDATE users SET active = %[2]d %% 3 > 0 WHERE id IN (%[1]d, %[1]d + 1)`,
		`UPDATE users SET org_admin = %[2]d %% 4 = 0, listed_active = %[2]d %% 5 > 0 WHERE id = %[1]d`,
		`DELETE FROM users WHERE id = %[1]d AND %[2]d %% 10 = 0`,
	}
	var writers sync.WaitGroup
	for seed := range uint64(4) {
		writers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 1))
			for range 80 {
				_, err := s.pool.Exec(ctx, fmt.Sprintf(writes[random.IntN(len(writes))], 1+random.IntN(60), random.IntN(60)))
				if err != nil && !Raced(err) && !Duplicate(err) {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()

	for id := int64(1); id <= 6; id++ {
		tenant := s.Tenant(2 - id%2)
		for name, f := range map[string]UserFilter{"all": {}, "group": {Group: &id}, "no group": {NoGroup: new(true)}, "any group": {NoGroup: new(false)}} {
			got, err := tenant.Users(ctx, f, Page{})
			want, wantErr := userView.list(ctx, s.pool, tenant.userConditions(f), Page{})
			if err != nil || wantErr != nil || got.Count != want.Count || len(got.Items) != len(want.Items) {
				t.Errorf("users, %s, for group %d: %d counted and %d listed, want %d: %v, %v", name, id, got.Count, len(got.Items), want.Count, err, wantErr)
			}
		}
		got, err := tenant.Memberships(ctx, MembershipFilter{Group: id}, Page{})
		want, wantErr := membershipView.list(ctx, s.pool, tenant.scope("m").and("m.group_id = ?", id), Page{})
		if err != nil || wantErr != nil || got.Count != want.Count || want.Count == 0 {
			t.Errorf("memberships of group %d: %d, want %d and more than 0: %v, %v", id, got.Count, want.Count, err, wantErr)
		}
		all, err := tenant.Memberships(ctx, MembershipFilter{}, Page{Limit: 1})
		if want, wantErr = membershipView.list(ctx, s.pool, tenant.scope("m"), Page{}); err != nil || wantErr != nil || all.Count != want.Count {
			t.Errorf("all memberships: %d, want %d: %v, %v", all.Count, want.Count, err, wantErr)
		}
		if history, err := tenant.History(ctx, HistoryFilter{}, Page{}); err != nil || history.Count != int64(len(history.Items)) || history.Count == 0 {
			t.Errorf("history: %d counted and %d listed: %v", history.Count, len(history.Items), err)
		}
	}
}

// queryCounter counts the queries that pass through it.
type queryCounter struct {
	querier
	queries atomic.Int64
}

func (c *queryCounter) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	c.queries.Add(1)
	return c.querier.Query(ctx, sql, args...)
}

func (c *queryCounter) QueryRow(ctx context.Context, sql string, args ...any) pgx.Row {
	c.queries.Add(1)
	return c.querier.QueryRow(ctx, sql, args...)
}

func TestAPageTakesTwoQueries(t *testing.T) {
	s, ctx := twoTenants(t), t.Context()
	_, err := s.pool.Exec(ctx, `
		INSERT INTO memberships (organization_id, user_id, group_id) SELECT 1, id, 1 FROM users WHERE organization_id = 1;
		INSERT INTO links (organization_id, course_key, group_id) SELECT 1, 'a/b/1', id FROM groups WHERE organization_id = 1`)
	if err != nil {
		t.Fatal(err)
	}
	db := &queryCounter{querier: s.pool}
	tenant := Tenant{db, 1}
	check := func(list any, err error) {
		t.Helper()
		if n := db.queries.Swap(0); err != nil || n != 2 {
			t.Errorf("%T took %d queries: %v", list, n, err)
		}
	}
	check(tenant.Users(ctx, UserFilter{}, Page{}))
	check(tenant.Users(ctx, UserFilter{Search: []string{"user"}}, Page{}))
	check(tenant.Memberships(ctx, MembershipFilter{}, Page{}))
	check(tenant.Courses(ctx, CourseFilter{}, Page{}))
	check(tenant.Links(ctx, LinkFilter{}, Page{}))
}

package store

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"course-access-gateway/internal/openedx"
)

var (
	past   = new(time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC).Local())
	future = new(time.Date(2999, 1, 1, 0, 0, 0, 0, time.UTC).Local())
)

func write(t *testing.T, s *Store, orgID int64, fn func(TenantTx) error) {
	t.Helper()
	if err := s.Write(t.Context(), Actor{Via: ByHand}, func(tx *Tx) error { return fn(tx.Tenant(orgID)) }); err != nil {
		t.Error(err)
	}
}

func change(t *testing.T, s *Store, orgID int64, c MemberChange) (did MembersChanged) {
	t.Helper()
	write(t, s, orgID, func(tx TenantTx) (err error) {
		did, err = tx.ChangeMembers(t.Context(), c)
		return err
	})
	return did
}

// wants checks the rows of a query, as Postgres prints them.
func wants(t *testing.T, s *Store, query, want string) {
	t.Helper()
	var got string
	err := s.pool.QueryRow(t.Context(), `SELECT coalesce(string_agg(r::text, ' '), '') FROM (`+query+`) r`).Scan(&got)
	if err != nil || got != want {
		t.Errorf("%s: got %q, want %q: %v", query, got, want, err)
	}
}

func joins(userID, groupID int64, end *time.Time) []Joiner {
	return []Joiner{{Member: Member{UserID: userID, GroupID: groupID, ExpiresAt: end}}}
}

func TestOnlyAnAdminsRemovalKeepsSomeoneOut(t *testing.T) {
	s := twoTenants(t)
	const removals = `SELECT user_id, group_id FROM removals ORDER BY 1, 2`
	byRule := func(userID, groupID int64) Result {
		return change(t, s, 1, MemberChange{Source: FromRule, Join: joins(userID, groupID, nil), Unvetted: true}).Joined[0].Result
	}
	change(t, s, 1, MemberChange{Source: FromHand, Join: slices.Concat(joins(1, 1, past), joins(3, 1, nil), joins(5, 1, nil), joins(7, 1, nil), joins(9, 1, past))})
	change(t, s, 1, MemberChange{Source: FromHand, Join: joins(1, 3, nil)})
	change(t, s, 1, MemberChange{Source: FromImport, Join: joins(9, 3, nil), OnConflict: Move})
	change(t, s, 1, MemberChange{Source: "another", Leave: []Member{{UserID: 7}}})
	wants(t, s, removals, "")

	change(t, s, 1, MemberChange{Source: FromHand, Leave: []Member{{UserID: 3}}, Join: joins(5, 3, nil), OnConflict: Move})
	wants(t, s, removals, "(3,1) (5,1)")
	if removed, other := byRule(3, 1), byRule(7, 1); removed != WasRemoved || other != Added {
		t.Errorf("a rule gave %q to the one who was removed, and %q to the other", removed, other)
	}
	change(t, s, 1, MemberChange{Source: FromHand, Join: slices.Concat(joins(3, 1, nil), joins(5, 1, nil)), OnConflict: Move})
	wants(t, s, removals, "(5,3)")
}

func TestARowHasOneSource(t *testing.T) {
	s := twoTenants(t)
	for _, step := range []struct {
		source Source
		group  int64
		end    *time.Time
		result Result
		want   Source
	}{
		{FromRule, 1, nil, Added, FromRule},
		{FromImport, 1, nil, Unchanged, FromRule},
		{FromImport, 1, future, Redated, FromRule},
		{FromImport, 3, future, MovedHere, FromImport},
		{FromHand, 3, past, Redated, FromHand},
		{FromImport, 3, nil, Renewed, FromImport},
	} {
		did := change(t, s, 1, MemberChange{Source: step.source, Join: joins(1, step.group, step.end), OnConflict: Move})
		if did.Joined[0].Result != step.result {
			t.Errorf("%+v: got %q", step, did.Joined[0].Result)
		}
		wants(t, s, `SELECT id, source FROM memberships`, fmt.Sprintf("(1,%s)", step.want))
	}
}

func TestWhoLeavesAndJoinsIsMoved(t *testing.T) {
	s := twoTenants(t)
	change(t, s, 2, MemberChange{Source: FromHand, Join: slices.Concat(joins(2, 2, nil), joins(2, 4, future), joins(4, 4, past))})
	keep := func(userID int64) Joiner { return Joiner{Member{UserID: userID, GroupID: 6}, true, true} }
	did := change(t, s, 2, MemberChange{Source: FromHand, Leave: []Member{{UserID: 2, GroupID: 4}, {UserID: 4, GroupID: 4}}, Join: []Joiner{keep(2), keep(4)}})
	if did.Count(MovedHere) != 2 || len(did.Removed) != 0 {
		t.Errorf("got %+v", did)
	}
	wants(t, s, `SELECT id, user_id, group_id, extract(year FROM expires_at AT TIME ZONE 'UTC')::int FROM memberships ORDER BY id`, "(1,2,2,) (2,2,6,2999) (3,4,6,2001)")
}

// Random changes do to the tables exactly what they report, and what their dry run reported.
func TestTheDoorReportsWhatItDoes(t *testing.T) {
	s := twoTenants(t)
	random := rand.New(rand.NewPCG(17, 1))
	for orgID := int64(1); orgID <= 2; orgID++ {
		people := []Member{{UserID: orgID}, {UserID: orgID + 2}, {UserID: orgID + 4}, {Email: "a@bücher.example"}, {Email: "A@xn--bcher-kva.example"}, {Email: "b@x.example"}}
		someone := func() Member {
			m := people[random.IntN(len(people))]
			m.GroupID, m.ExpiresAt = orgID+2*random.Int64N(3), []*time.Time{nil, past, future}[random.IntN(3)]
			return m
		}
		live := func() map[string]bool {
			rows, places := map[string]bool{}, map[string]bool{}
			write(t, s, orgID, func(tx TenantTx) error {
				members, err := tx.MembersNow(t.Context(), people)
				for _, m := range members {
					if place := fmt.Sprint(m.Person(), m.GroupID*(orgID-1)); places[place] {
						t.Errorf("two rows for %s", place)
					} else {
						places[place] = true
					}
					rows[describe(m)] = true
				}
				return err
			})
			delete(rows, "")
			return rows
		}
		for range 120 {
			c := MemberChange{Source: FromHand, OnConflict: OnConflict(random.IntN(3)), DryRun: true}
			for range random.IntN(4) {
				c.Join = append(c.Join, Joiner{someone(), random.IntN(2) == 0, random.IntN(2) == 0})
			}
			for range random.IntN(2) {
				c.Leave = append(c.Leave, someone())
				c.Leave[0].GroupID *= random.Int64N(2)
			}
			want, dry := live(), change(t, s, orgID, c)
			c.DryRun = false
			did := change(t, s, orgID, c)
			for _, m := range did.Removed {
				delete(want, describe(m))
			}
			for i, o := range did.Joined {
				if o.After.ID != 0 {
					delete(want, describe(o.Before))
					want[describe(o.After)] = true
					dry.Joined[i].After.ID = o.After.ID
				}
				dry.Joined[i].Before.ID = o.Before.ID
			}
			delete(want, "")
			if got := live(); !maps.Equal(got, want) || !reflect.DeepEqual(dry, did) {
				t.Fatalf("%+v\ndry run %+v\ndid %+v\ngot %v\nwant %v", c, dry, did, got, want)
			}
		}
	}
}

// describe gives "" for a row that has ended, which may give way unreported.
func describe(m Member) string {
	if m.ID == 0 || SameEnd(m.ExpiresAt, past) {
		return ""
	}
	return fmt.Sprint(m.ID, m.Person(), m.GroupID, m.ExpiresAt, m.Source)
}

func TestRacingMovesAllSucceed(t *testing.T) {
	s := twoTenants(t)
	var writers sync.WaitGroup
	for i := range int64(8) {
		writers.Go(func() {
			for round := range int64(5) {
				group := 1 + 2*((i+round)%3)
				change(t, s, 1, MemberChange{Source: FromHand, Join: slices.Concat(joins(1, group, nil), joins(3, group, nil)), OnConflict: Move})
			}
		})
	}
	writers.Wait()
	wants(t, s, `SELECT count(*), count(DISTINCT user_id) FROM memberships`, "(2,2)")
}

func TestTurningSeveralGroupsOffDuringASync(t *testing.T) {
	s, ctx := twoTenants(t), t.Context()
	write(t, s, 2, func(tx TenantTx) error {
		_, err := tx.SaveRule(ctx, Rule{Name: "r", Domain: "new.example", Group: GroupRef{ID: 2}})
		return err
	})
	write(t, s, 2, func(sync TenantTx) error {
		_, err := sync.PutUsers(ctx, []UserFacts{{Account: openedx.Account{ID: 77, Username: "n", Email: "n@new.example", Active: true}, OrgID: 2}})
		write(t, s, 2, func(tx TenantTx) error {
			_, err := tx.SetMultipleGroups(ctx, false)
			return err
		})
		return err
	})
	if did := change(t, s, 2, MemberChange{Source: FromHand, Join: joins(77, 4, nil)}); did.Count(InTheWay) != 1 {
		t.Errorf("a second group: %+v", did)
	}
	wants(t, s, `SELECT group_id, exclusive FROM memberships`, "(2,t)")
}

// Whichever of the two commits first, neither sees the other's row before it does.
func TestAnAccountAndItsWaitingMemberArriveTogether(t *testing.T) {
	s, ctx := twoTenants(t), t.Context()
	write(t, s, 1, func(tx TenantTx) error {
		_, err := tx.SaveRule(ctx, Rule{Name: "r", Domain: "new.example", Group: GroupRef{ID: 1}})
		return err
	})
	for id := int64(101); id <= 102; id++ {
		email := fmt.Sprint(id, "@new.example")
		steps := []func(TenantTx) error{
			func(tx TenantTx) error {
				_, err := tx.PutUsers(ctx, []UserFacts{{Account: openedx.Account{ID: id, Username: email, Email: email, Active: true}, OrgID: 1}})
				return err
			},
			func(tx TenantTx) error {
				_, err := tx.ChangeMembers(ctx, MemberChange{Source: FromImport, Join: []Joiner{{Member: Member{Email: email, GroupID: 3}}}})
				return err
			},
		}
		write(t, s, 1, func(tx TenantTx) error {
			defer write(t, s, 1, steps[1-id%2])
			return steps[id%2](tx)
		})
	}
	wants(t, s, `SELECT user_id, group_id, automatic, source FROM memberships ORDER BY 1`, "(101,3,f,import) (102,3,f,import)")
	wants(t, s, `SELECT FROM waiting_members UNION ALL SELECT FROM removals`, "")
}

package store

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"course-access-gateway/internal/openedx"
)

func setTerms(t *testing.T, s *Store, g Group) {
	t.Helper()
	write(t, s, 2-g.ID%2, func(tx TenantTx) error {
		_, err := tx.SaveGroup(t.Context(), g)
		return err
	})
}

// refusal carries out a change in organization 1, and returns nil unless it needs too many seats.
func refusal(t *testing.T, s *Store, c MemberChange) *FullError {
	t.Helper()
	err := s.Write(t.Context(), Actor{Via: ByHand}, func(tx *Tx) error {
		_, err := tx.Tenant(1).ChangeMembers(t.Context(), c)
		return err
	})
	full, ok := errors.AsType[*FullError](err)
	if err != nil && !ok {
		t.Error(err)
	}
	return full
}

func TestOfEightRacingForThreeSeatsThreeSucceed(t *testing.T) {
	s := twoTenants(t)
	setTerms(t, s, Group{ID: 1, Seats: new(int64(3))})
	var admitted atomic.Int64
	var writers sync.WaitGroup
	for i := range int64(8) {
		writers.Go(func() {
			if refusal(t, s, MemberChange{Source: FromHand, Join: joins(1+2*i, 1, nil)}) == nil {
				admitted.Add(1)
			}
		})
	}
	writers.Wait()
	if wants(t, s, `SELECT count(*) FROM memberships`, "(3)"); admitted.Load() != 3 {
		t.Errorf("%d were told that they got in", admitted.Load())
	}
}

func TestSeatsCountTheNetChange(t *testing.T) {
	s := twoTenants(t)
	waits := []Joiner{{Member: Member{Email: "w@x.example", GroupID: 1}}}
	change(t, s, 1, MemberChange{Source: FromHand, Join: slices.Concat(joins(1, 1, nil), joins(3, 1, future), joins(5, 1, past), joins(7, 3, nil), waits)})
	setTerms(t, s, Group{ID: 1, Seats: new(int64(2))}) // one fewer than are taken
	setTerms(t, s, Group{ID: 3, Seats: new(int64(1))})
	for _, c := range []struct {
		what   string
		change MemberChange
		needed int64
	}{
		{"a joiner", MemberChange{Join: joins(9, 1, nil)}, 1},
		{"a dry run", MemberChange{Join: slices.Concat(joins(9, 1, nil), joins(11, 1, nil)), DryRun: true}, 2},
		{"a renewal", MemberChange{Join: joins(5, 1, future)}, 1},
		{"a joiner for one who has ended", MemberChange{Join: joins(9, 1, nil), Leave: []Member{{UserID: 5}}}, 1},
		{"another date", MemberChange{Join: joins(3, 1, nil)}, 0},
		{"a joiner who has ended", MemberChange{Join: joins(13, 1, past)}, 0},
		{"a joiner for a leaver", MemberChange{Join: joins(9, 1, nil), Leave: []Member{{UserID: 1}}}, 0},
		{"two who change places", MemberChange{Join: slices.Concat(joins(7, 1, nil), joins(9, 3, nil))}, 0},
	} {
		c.change.Source, c.change.OnConflict = FromHand, Move
		if full := refusal(t, s, c.change); (full != nil) != (c.needed > 0) || full != nil && (full.Needed != c.needed || full.Free != 0) {
			t.Errorf("%s: got %v, want %d seats needed", c.what, full, c.needed)
		}
	}
	write(t, s, 1, func(tx TenantTx) error {
		_, err := tx.PutUsers(t.Context(), []UserFacts{
			{Account: openedx.Account{ID: 101, Username: "w", Email: "w@x.example", Active: true}, OrgID: 1},
			{Account: openedx.Account{ID: 3, Username: retiredPrefix + "a"}}, {Account: openedx.Account{ID: 7, Username: retiredPrefix + "b"}},
		})
		return err
	})
	did := change(t, s, 1, MemberChange{Source: FromHand, Join: slices.Concat(joins(15, 1, nil), joins(17, 1, nil)), Leave: []Member{{UserID: 3}}, SkipFull: true})
	if did.Joined[0].Result != Added || did.Joined[1].Result != GroupFull {
		t.Errorf("with one seat held, by the one who waited: %+v", did.Joined)
	}
}

func TestAnEndedGroupGivesWayAndAdmitsNobodyByRule(t *testing.T) {
	s, ctx := twoTenants(t), t.Context()
	change(t, s, 1, MemberChange{Source: FromHand, Join: slices.Concat(joins(1, 1, future), joins(3, 1, nil))})
	setTerms(t, s, Group{ID: 1, ExpiresAt: past})
	setTerms(t, s, Group{ID: 5, Seats: new(int64(0))})
	if l, err := s.Learner(ctx, 1); err != nil || !l.Memberships[0].ExpiresAt.Equal(*past) {
		t.Errorf("the learner is %+v: %v", l, err)
	}
	if members, err := s.Tenant(1).Users(ctx, UserFilter{NoGroup: new(false)}, Page{}); err != nil || members.Count != 0 {
		t.Errorf("%d are in a group: %v", members.Count, err)
	}
	did := change(t, s, 1, MemberChange{Source: FromImport, OnConflict: Update, Join: []Joiner{
		{Member: Member{UserID: 1, GroupID: 1}, KeepLiveEnd: true}, {Member: Member{UserID: 3, GroupID: 3}},
	}})
	if did.Joined[0].Result != Unchanged || did.Joined[1].Result != Added {
		t.Errorf("got %+v", did.Joined)
	}
	write(t, s, 1, func(tx TenantTx) error {
		_, ended := tx.SaveRule(ctx, Rule{Domain: "ended.example", Group: GroupRef{ID: 1}})
		_, full := tx.SaveRule(ctx, Rule{Domain: "full.example", Group: GroupRef{ID: 5}})
		_, err := tx.PutUsers(ctx, []UserFacts{
			{Account: openedx.Account{ID: 101, Username: "a", Email: "a@ended.example", Active: true}, OrgID: 1},
			{Account: openedx.Account{ID: 102, Username: "b", Email: "b@full.example", Active: true}, OrgID: 1},
		})
		return errors.Join(ended, full, err)
	})
	wants(t, s, `SELECT user_id, group_id FROM memberships UNION ALL TABLE removals ORDER BY 1`, "(1,1) (3,3)")
	wants(t, s, `SELECT user_id, group_id FROM turned_away ORDER BY 1`, "(101,1) (102,5)")
}

package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/localpg/pgtest"
)

// follower reads the log as a replica does.
type follower struct {
	*Store
	t      *testing.T
	cursor string
}

func newFollower(t *testing.T) *follower {
	s, err := Open(pgtest.URL(t), 4)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	if err := s.Migrate(t.Context()); err != nil {
		t.Fatal(err)
	}
	f := &follower{Store: s, t: t}
	f.run(`INSERT INTO users (id, username, email, email_folded, name, search, active) SELECT n, 'u' || n, '', '', '', '', true FROM generate_series(1, 3000) n`)
	f.expect("with no cursor", everything)
	return f
}

var everything = access.Changes{Organizations: true, AllCourses: true, AllUsers: true}

func (f *follower) run(sql string) {
	f.t.Helper()
	if _, err := f.pool.Exec(f.t.Context(), sql); err != nil {
		f.t.Fatal(err)
	}
}

func (f *follower) expect(when string, want access.Changes) {
	f.t.Helper()
	got, err := f.Changes(f.t.Context(), f.cursor)
	f.cursor, got.Cursor = got.Cursor, ""
	if slices.Sort(got.Users); err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
		f.t.Errorf("%s: got %+v, %v; want %+v", when, got, err, want)
	}
}

func TestChangesAreSeenOnceInWhateverOrderTheyCommit(t *testing.T) {
	f := newFollower(t)
	slow, err := f.pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = slow.Rollback(context.Background()) }()
	if _, err := slow.Exec(t.Context(), `UPDATE users SET staff = true WHERE id = 1`); err != nil {
		t.Fatal(err)
	}
	f.run(`UPDATE users SET staff = true WHERE id IN (2, 3)`)
	f.expect("while an older transaction is open", access.Changes{Users: []int64{2, 3}})
	f.expect("again", access.Changes{})
	if err := slow.Commit(t.Context()); err != nil {
		t.Fatal(err)
	}
	f.expect("once it has committed", access.Changes{Users: []int64{1}})
	f.run(`BEGIN; UPDATE users SET staff = false WHERE id = 1; ROLLBACK`)
	f.expect("after a rollback", access.Changes{})
	f.run(`UPDATE users SET name = 'x'`)
	f.expect("after a change of thousands", access.Changes{AllUsers: true, Users: []int64{0}})
}

func TestACursorThatProvesNothingReloadsEverything(t *testing.T) {
	f := newFollower(t)
	epoch, rest, _ := strings.Cut(f.cursor, " ")
	_, snapshot, _ := strings.Cut(rest, " ")
	f.cursor = "another-server " + rest
	f.expect("after a restart or a restore", everything)
	f.cursor = fmt.Sprint(epoch, " ", time.Now().Add(-changesKept).Unix(), " ", snapshot)
	f.expect("when the log may have been pruned", everything)

	f.run(`UPDATE changes SET at = now() - interval '2 hours'; UPDATE users SET staff = true WHERE id = 7`)
	if err := f.PruneChanges(t.Context()); err != nil {
		t.Fatal(err)
	}
	f.expect("after pruning", access.Changes{Users: []int64{7}})
}

func TestListenWakesOnConnectingAndOnAWrite(t *testing.T) {
	f := newFollower(t)
	wake := make(chan struct{}, 1)
	go f.Listen(t.Context(), wake)
	<-wake
	f.run(`UPDATE users SET staff = true WHERE id = 1`)
	select {
	case <-wake:
	case <-time.After(listenerPing - time.Second): // the ping would wake it too
		t.Error("a write woke nobody")
	}
}

package shadow

import (
	"context"
	"fmt"
	"os"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"go.uber.org/zap"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/localpg/pgtest"
	"course-access-gateway/internal/store"
	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

const course = "course-v1:A+B+C"

// setUp returns a recorder over one course and users 1 to 50, and a reader of the report.
func setUp(t *testing.T) (*Recorder, func() []string) {
	t.Helper()
	url := pgtest.URL(t)
	db, err := store.Open(url, 2)
	harness.Must(t, err)
	t.Cleanup(db.Close)
	harness.Must(t, db.Migrate(t.Context()))
	harness.Must(t, db.SeeCourses(t.Context(), map[string]string{course: "A course"}))
	conn, err := pgx.Connect(t.Context(), url)
	harness.Must(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	_, err = conn.Exec(t.Context(), `
		INSERT INTO users (id, organization_id, username, email, name, email_folded, search, active)
		SELECT n, 1, n, n, n, n, n, true FROM generate_series(1, 50) n`)
	harness.Must(t, err)
	return NewRecorder(db, zap.NewNop(), prometheus.NewRegistry()), func() []string {
		rows, _ := conn.Query(t.Context(), `
			SELECT concat_ws(' ', user_id, action, reason, count) FROM shadow_denials ORDER BY user_id, action`)
		report, err := pgx.CollectRows(rows, pgx.RowTo[string])
		harness.Must(t, err)
		return report
	}
}

func TestCountsAddUpAndAreSavedAtShutdown(t *testing.T) {
	r, report := setUp(t)
	r.Record(1, course, access.Enroll, access.DenyUnknown)
	harness.Must(t, r.save(t.Context(), r.take()))

	ctx, stop := context.WithCancel(t.Context())
	var run, callers sync.WaitGroup
	run.Go(func() { r.Run(ctx) })
	for range 8 {
		callers.Go(func() {
			for range 100 {
				r.Record(1, course, access.Enroll, access.DenyNotMember)
				r.Record(0, course, access.SeeExists, access.DenyAnonymous)
				r.Record(2, course, access.Enroll, access.AllowMember)
				r.Record(2, "course-v1:Made+Up+Key", access.Enroll, access.DenyUnknown)
				r.Record(999, course, access.Enroll, access.DenyNotMember)
			}
		})
	}
	callers.Wait()
	stop()
	run.Wait()
	want := []string{"1 course.enroll not_member 801", "course.see_exists anonymous 800"}
	if diff := cmp.Diff(want, report()); diff != "" {
		t.Error(diff)
	}
}

func TestTheTableKeepsTheLatest(t *testing.T) {
	r, report := setUp(t)
	r.maxRows = 2
	for id := range int64(5) {
		r.Record(id+1, course, access.Enroll, access.DenyNotMember)
		harness.Must(t, r.save(t.Context(), r.take()))
	}
	if diff := cmp.Diff([]string{"4 course.enroll not_member 1", "5 course.enroll not_member 1"}, report()); diff != "" {
		t.Error(diff)
	}
}

func TestDropsAreCounted(t *testing.T) {
	r, _ := setUp(t)
	for i := range maxPending + 7 {
		r.Record(1, fmt.Sprint(course, i), access.Enroll, access.DenyNotMember)
	}
	r.Record(1, course+"0", access.Enroll, access.DenyNotMember) // already waiting, so it takes no room
	if got := testutil.ToFloat64(r.overflowed); got != 7 {
		t.Errorf("overflowed = %v, want 7", got)
	}
	r.store.Close()
	if err := r.save(t.Context(), r.take()); err == nil {
		t.Error("saved to a closed database")
	}
	if got := testutil.ToFloat64(r.lost); got != maxPending+1 {
		t.Errorf("lost = %v, want %d", got, maxPending+1)
	}
}

func BenchmarkRecord(b *testing.B) {
	r := NewRecorder(nil, zap.NewNop(), prometheus.NewRegistry())
	for id := int64(0); b.Loop(); id++ {
		r.Record(id%1000, course, access.SeeAboutPage, access.DenyNotMember)
	}
}

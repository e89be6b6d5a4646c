package pgtest

import (
	"context"
	"os"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

func TestMain(m *testing.M) { os.Exit(Main(m)) }

func run(ctx context.Context, url, statement string) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	_, err = conn.Exec(ctx, statement)
	return err
}

func TestDatabasesAreSeparateAndDropped(t *testing.T) {
	t.Parallel()
	var urls [3]string
	t.Cleanup(func() {
		for _, url := range urls {
			if run(context.Background(), url, "SELECT 1") == nil {
				t.Error("a database outlived its test")
			}
		}
	})
	for i := range urls {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			urls[i] = URL(t)
			must(t, run(t.Context(), urls[i], "CREATE EXTENSION pg_trgm; CREATE TABLE same (n int)"))
		})
	}
}

func TestOwnStopsAndFreezes(t *testing.T) {
	t.Parallel()
	s := Own(t)
	must(t, run(t.Context(), s.URL(), "CREATE TABLE kept (n int)"))
	s.Stop()
	if run(t.Context(), s.URL(), "SELECT 1") == nil {
		t.Fatal("a stopped server answered")
	}
	s.Start()
	open, err := pgx.Connect(t.Context(), s.URL())
	must(t, err)
	defer func() { _ = open.Close(t.Context()) }()

	s.Freeze()
	for name, try := range map[string]func(context.Context) error{
		"an open connection": open.Ping,
		"a new connection":   func(ctx context.Context) error { return run(ctx, s.URL(), "SELECT 1") },
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
		if err := try(ctx); err == nil || ctx.Err() == nil {
			t.Errorf("%s to a frozen server: got %v, want silence", name, err)
		}
		cancel()
	}
	s.Thaw()
	must(t, run(t.Context(), s.URL(), "SELECT * FROM kept"))
	s.Freeze() // The clean-up must cope.
}

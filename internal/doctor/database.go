package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"course-access-gateway/internal/localpg"
	"course-access-gateway/internal/store"
)

const checkDatabase = "database"

func (d *Doctor) database(ctx context.Context) []Result {
	if url := d.Config.Database.URL; url != "" {
		return d.examine(ctx, url)
	}
	dir := d.Config.DataDir
	running, err := localpg.Running(dir)
	if err == nil && !running {
		err = writable(dir)
	}
	switch {
	case err != nil:
		return []Result{fail(checkDatabase, "data_dir: "+err.Error(), "Run doctor as the gateway's user, give that user data_dir, or set database.url.")}
	case localpg.Absent(dir):
		return []Result{warn(checkDatabase, "there is no private Postgres in "+dir+" yet", "`gateway serve` creates it. If you expected one, check data_dir and database.url.")}
	case !running:
		return []Result{warn(checkDatabase, "the private Postgres in "+dir+" is stopped, so it was not examined", "Run doctor while `gateway serve` runs.")}
	}
	private, err := localpg.Start(ctx, localpg.Options{Dir: dir})
	if err != nil {
		return []Result{fail(checkDatabase, err.Error(), "See "+filepath.Join(dir, "postgres", "postgres.log")+".")}
	}
	defer func() { _ = private.Stop() }()
	return d.examine(ctx, private.URL())
}

// writable reports why dir could be neither written nor created.
func writable(dir string) error {
	for ; ; dir = filepath.Dir(dir) {
		info, err := os.Stat(dir)
		switch {
		case errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir):
			continue
		case err != nil:
			return err
		case !info.IsDir() || unix.Access(dir, unix.W_OK|unix.X_OK) != nil:
			return fmt.Errorf("%s is not a writable directory", dir)
		}
		return nil
	}
}

func (d *Doctor) examine(ctx context.Context, url string) []Result {
	db, err := store.Open(url, 1)
	var health store.Health
	if err == nil {
		defer db.Close()
		health, err = db.Health(ctx)
	}
	switch {
	case store.Unreachable(err):
		return []Result{fail(checkDatabase, err.Error(), "Start Postgres, or correct the host, port and sslmode in database.url.")}
	case err != nil:
		return []Result{fail(checkDatabase, err.Error(), "Correct the user, password and name in database.url. That user should own the database.")}
	}
	results := []Result{judge(health)}
	if results[0].Status == OK {
		results = append(results, d.modes(ctx, db)...)
		results = append(results, d.enrolment(ctx, db)...)
	}
	return results
}

func judge(h store.Health) Result {
	server := fmt.Sprint("Postgres ", h.Major)
	schema := fmt.Sprintf("%s has schema version %d, and this gateway %d", server, h.Schema, h.KnownSchema)
	switch {
	case h.Major < 13:
		return fail(checkDatabase, server+" is too old", "Use Postgres 13 or later.")
	case h.ReadOnly:
		return fail(checkDatabase, server+" is read-only", "Point database.url at the primary.")
	case h.Schema > h.KnownSchema:
		return fail(checkDatabase, schema, "Run the newer gateway that migrated it, or restore a backup from before.")
	case h.HalfRestored:
		return fail(checkDatabase, "the database lacks its triggers: a restore is running, or has failed", "Let it finish, or restore again into an empty database.")
	case h.Schema == h.KnownSchema:
		return ok(checkDatabase, fmt.Sprintf("%s, schema version %d", server, h.Schema))
	case !h.MayCreate:
		return fail(checkDatabase, "the user may not create tables", "Make that user the database's owner: ALTER DATABASE ... OWNER TO ...")
	case !h.HasTrigrams:
		return fail(checkDatabase, "the extension pg_trgm cannot be installed", "Install Postgres's contrib modules, and run CREATE EXTENSION pg_trgm as a superuser.")
	case h.ClosedSchema != "":
		return fail(checkDatabase, "pg_trgm is in a schema that the user may not use", "As its owner, run GRANT USAGE ON SCHEMA "+h.ClosedSchema+" TO ...")
	}
	return warn(checkDatabase, schema, "`gateway serve` migrates it.")
}

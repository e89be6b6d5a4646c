package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"course-access-gateway/internal/config"
	"course-access-gateway/internal/localpg"
	"course-access-gateway/internal/store"
)

var errPrivatePostgres = errors.New("start the private Postgres")

// withDatabase runs fn with the configured database, or the private one, which it starts and stops. For
// lenient, see localpg.Options.
func withDatabase(ctx context.Context, cfg config.Config, lenient bool, fn func(*store.Store) error) (err error) {
	url := cfg.Database.URL
	if url == "" {
		private, startErr := localpg.Start(ctx, localpg.Options{Dir: cfg.DataDir, Mirror: cfg.Database.DownloadMirror, Progress: os.Stderr, Lenient: lenient})
		if startErr != nil {
			return fmt.Errorf("%w: %w", errPrivatePostgres, startErr)
		}
		defer func() { err = errors.Join(err, private.Stop()) }()
		url = private.URL()
	}
	db, err := store.Open(url, cfg.Database.MaxConnections)
	if err != nil {
		return err
	}
	defer db.Close()
	return fn(db)
}

// withStore is withDatabase for a command that runs once: it reads the configuration and migrates first.
func (f configFlag) withStore(ctx context.Context, fn func(config.Config, *store.Store) error) error {
	cfg, err := f.load()
	if err != nil {
		return err
	}
	return withDatabase(ctx, cfg, false, func(db *store.Store) error {
		if err := db.Migrate(ctx); err != nil {
			return err
		}
		return fn(cfg, db)
	})
}

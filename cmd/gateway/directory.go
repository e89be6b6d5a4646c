package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"os"
	"time"

	"go.uber.org/zap"

	"course-access-gateway/internal/config"
	"course-access-gateway/internal/directory"
	"course-access-gateway/internal/enrolment"
	"course-access-gateway/internal/store"
)

type directoryCommands struct {
	Directory struct {
		Import       directoryImportCmd `cmd:"" help:"Read organizations, users and courses from a JSON file, all or nothing."`
		Sync         directorySyncCmd   `cmd:"" help:"Read them once from the LMS's database, or else its API."`
		ImportPlugin importPluginCmd    `cmd:"" help:"Bring over the plugin's groups, memberships, rules, links and public courses from the LMS's database."`
	} `cmd:"" help:"Keep the gateway's copy of users, courses and organizations current."`
}

type directoryImportCmd struct {
	configFlag
	File string `arg:"" help:"The file, or - for standard input."`
}

func (c *directoryImportCmd) Run(ctx context.Context) error {
	file, err := openTwice(c.File)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	return c.withStore(ctx, func(_ config.Config, db *store.Store) error {
		summary, err := directory.Import(ctx, db, file)
		if err != nil {
			return fmt.Errorf("nothing was imported from %s:\n%w", c.File, err)
		}
		fmt.Print(summary)
		return nil
	})
}

// openTwice opens a file that can be read twice. A pipe is copied to a temporary file that has no name.
func openTwice(path string) (*os.File, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		return file, nil
	}
	defer func() { _ = file.Close() }()
	spool, err := os.CreateTemp("", "gateway-import-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(spool.Name())
	if _, err = io.Copy(spool, file); err == nil {
		_, err = spool.Seek(0, io.SeekStart)
	}
	if err != nil {
		_ = spool.Close()
		return nil, fmt.Errorf("read %s: %w", path, err)
	}
	return spool, nil
}

type directorySyncCmd struct {
	configFlag
	AllowRemovals bool `help:"Go ahead though the source lacks many of the known users or courses."`
}

func (c *directorySyncCmd) Run(ctx context.Context) error {
	return c.withStore(ctx, func(cfg config.Config, db *store.Store) error {
		summary, err := directory.Sync(ctx, db, directorySources(cfg), directory.Options{AllowRemovals: c.AllowRemovals, Progress: showProgress()})
		if summary.Source != "" {
			fmt.Print(summary)
		}
		return err
	})
}

type importPluginCmd struct {
	configFlag
	DryRun        bool `help:"Report what would happen, and change nothing."`
	AllowRemovals bool `help:"Go ahead though the LMS's database lacks many of the known users, courses or plugin rows."`
}

func (c *importPluginCmd) Run(ctx context.Context) error {
	return c.withStore(ctx, func(cfg config.Config, db *store.Store) error {
		opts := directory.Options{AllowRemovals: c.AllowRemovals, Progress: showProgress()}
		report, err := directory.ImportPlugin(ctx, db, directorySources(cfg), opts, c.DryRun)
		if err != nil {
			return fmt.Errorf("nothing was brought over: %w", err)
		}
		fmt.Print(report)
		return nil
	})
}

// showProgress writes to standard error, at most once in two seconds.
func showProgress() func(string) {
	var last time.Time
	return func(step string) {
		if time.Since(last) >= 2*time.Second {
			fmt.Fprintln(os.Stderr, step)
			last = time.Now()
		}
	}
}

func directorySources(cfg config.Config) directory.Sources {
	lms, _ := url.Parse(cfg.LMS.URL) // config checked both
	public, _ := url.Parse(cmp.Or(cfg.LMS.PublicURL, cfg.LMS.URL))
	return directory.Sources{
		MySQLURL: cfg.Directory.MySQLURL, MySQLLayout: directory.Layout(cfg.Directory.MySQLLayout),
		ClientID: cfg.Directory.ClientID, ClientSecret: cfg.Directory.ClientSecret,
		LMS: lms, PublicURL: public, Transport: lmsTransport(cfg.LMS),
	}
}

// findUser returns what asks the source for one user, or nil if there is no source. A failure is only
// logged: the admin then hears what the directory knows.
func (a *app) findUser() func(ctx context.Context, id int64, email string) {
	sources := directorySources(a.cfg)
	if !sources.Any() {
		return nil
	}
	finder := directory.NewFinder(a.store, sources)
	return func(ctx context.Context, id int64, email string) {
		if err := finder.Find(ctx, id, email); err != nil && ctx.Err() == nil {
			a.log.Warn("could not look a user up in the LMS", zap.Error(err))
		}
	}
}

// readEnrolments is nil without a client.
func (a *app) readEnrolments() func(context.Context, int64) (store.EnrolmentRead, error) {
	sources := directorySources(a.cfg)
	if sources.ClientID == "" {
		return nil
	}
	return func(ctx context.Context, orgID int64) (store.EnrolmentRead, error) {
		return directory.ReadEnrolments(ctx, a.store, sources, orgID)
	}
}

// followDirectory keeps the directory current until ctx ends. The schema is migrated by then.
func (a *app) followDirectory(ctx context.Context) {
	if sources := directorySources(a.cfg); sources.Any() {
		directory.Follow(ctx, a.store, sources, a.cfg.Directory.Interval, a.log, a.metrics)
	}
}

// enrol does automatic enrolment and reads groups' results until ctx ends, if there is a client to do it with.
func (a *app) enrol(ctx context.Context) {
	if sources := directorySources(a.cfg); sources.ClientID != "" {
		enrolment.Run(ctx, enrolment.Options{
			Store: a.store, Application: sources.Application(), CallsPerMinute: a.cfg.Directory.CallsPerMinute,
			SyncsByAPI: sources.MySQLURL == "", Log: a.log, Metrics: a.metrics,
		})
	}
}

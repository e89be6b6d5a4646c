package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5/pgconn"

	"course-access-gateway/internal/localpg"
)

type databaseCmd struct {
	Run databaseRunCmd `cmd:"" help:"Run psql, pg_dump or pg_restore on the private Postgres."`
}

type databaseRunCmd struct {
	configFlag
	Create  bool     `help:"Create the private Postgres if there is none, to restore into it."`
	Command []string `arg:"" passthrough:"partial" help:"A program and its arguments. It finds the database through the PG* variables."`
}

func (c *databaseRunCmd) Run(ctx context.Context) (err error) {
	cfg, err := c.load()
	if err != nil {
		return err
	}
	if c.Command[0] == "--" {
		c.Command = c.Command[1:]
	}
	switch {
	case len(c.Command) == 0:
		return errors.New("name a program, such as psql")
	case cfg.Database.URL != "":
		return errors.New("database.url is set, so there is no private Postgres: give that URL to " + c.Command[0] + " yourself")
	case localpg.Absent(cfg.DataDir) && !c.Create: // or a backup run as the wrong user would succeed, and be empty
		return fmt.Errorf("there is no private Postgres in %s: check data_dir, or pass --create", cfg.DataDir)
	}
	options := localpg.Options{Dir: cfg.DataDir, Mirror: cfg.Database.DownloadMirror, Progress: os.Stderr}
	private, err := localpg.Start(ctx, options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, private.Stop()) }()
	target, err := pgconn.ParseConfig(private.URL())
	if err != nil {
		return err
	}
	// The server's own tools come first: pg_dump refuses a server that is newer than itself.
	program := c.Command[0]
	if bin, err := localpg.BinDir(ctx, options); err == nil && filepath.Base(program) == program {
		if own, err := exec.LookPath(filepath.Join(bin, program)); err == nil {
			program = own
		}
	}
	// Not under ctx: Ctrl-C reaches the program by itself, and in psql it only cancels a query.
	cmd := exec.Command(program, c.Command[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "PG") }),
		"PGHOST="+target.Host, "PGPORT="+strconv.Itoa(int(target.Port)), "PGDATABASE="+target.Database,
		"PGUSER="+target.User, "PGPASSWORD="+target.Password)
	stops := make(chan os.Signal, 1)
	signal.Notify(stops, syscall.SIGTERM)
	defer func() { signal.Stop(stops); close(stops) }()
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("%w: install Postgres's client tools, no older than the server", err)
	}
	go func() {
		for stop := range stops {
			_ = cmd.Process.Signal(stop)
		}
	}()
	if err := cmd.Wait(); err != nil {
		return fmt.Errorf("%s: %w", c.Command[0], err)
	}
	return nil
}

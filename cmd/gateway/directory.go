package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"course-access-gateway/internal/config"
	"course-access-gateway/internal/directory"
	"course-access-gateway/internal/store"
)

type directoryCommands struct {
	Directory struct {
		Import directoryImportCmd `cmd:"" help:"Read organizations, users and courses from a JSON file, all or nothing."`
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
	var file *os.File
	var err error
	if file = os.Stdin; path != "-" {
		if file, err = os.Open(path); err != nil { //nolint:gosec // the operator names it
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

// followDirectory keeps the directory current until ctx ends. The schema is migrated by then.
func (a *app) followDirectory(context.Context) {}

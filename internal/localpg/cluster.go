package localpg

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// cluster runs Postgres's programs on one directory.
type cluster struct {
	account
	bin  string
	dir  *os.File
	path string   // dir as those programs must name it
	lock *os.File // the server lock
}

// openCluster gives dir to the account. The caller closes the result's dir.
func openCluster(ctx context.Context, a account, bin, dir string, lock *os.File) (*cluster, error) {
	f, err := os.Open(dir) //nolint:gosec // a path under data_dir
	if err != nil {
		return nil, err
	}
	c := &cluster{account: a, bin: bin, dir: f, lock: lock}
	if err = a.own(f); err == nil {
		c.path, err = a.reach(ctx, f)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return c, nil
}

// program passes the directory as descriptor 3 and the server lock as 4.
func (c *cluster) program(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := c.command(ctx, name, args...)
	cmd.ExtraFiles = []*os.File{c.dir, c.lock}
	return cmd
}

func (c *cluster) run(ctx context.Context, stdin, name string, args ...string) error {
	cmd := c.program(ctx, filepath.Join(c.bin, name), args...)
	cmd.Stdin = strings.NewReader(stdin)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	if err := cmd.Run(); err != nil {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		return fmt.Errorf("%s: %w: %s", cmd.Path, err, bytes.TrimSpace(stderr.Bytes()))
	}
	return nil
}

// execute runs one statement while no server does.
func (c *cluster) execute(ctx context.Context, o Options, statement string) error {
	args := append([]string{"--single", "-D", c.path, "--exit_on_error=on"}, settings(o)...)
	return c.run(ctx, statement+"\n", "postgres", append(args, "postgres")...)
}

// create builds the cluster aside and renames it, so it is whole or absent.
func (s *Server) create(ctx context.Context, a account, bin string, lock *os.File) error {
	staging := s.path(stagingName)
	if err := errors.Join(os.RemoveAll(staging), os.RemoveAll(s.path(passwordName))); err != nil {
		return err
	}
	if err := os.Mkdir(staging, 0o700); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(staging) }()
	c, err := openCluster(ctx, a, bin, staging, lock)
	if err != nil {
		return err
	}
	defer func() { _ = c.dir.Close() }()
	args := []string{"-D", c.path, "--username=gateway", "--encoding=UTF8", "--locale=C", "--auth=reject"}
	if s.opts.Throwaway {
		args = append(args, "--no-sync")
	}
	if err := c.run(ctx, "", "initdb", args...); err != nil {
		return err
	}
	if err := c.execute(ctx, s.opts, "CREATE DATABASE gateway"); err != nil {
		return err
	}
	hba, err := openPrivate(filepath.Join(staging, "pg_hba.conf"), os.O_WRONLY|os.O_TRUNC)
	if err != nil {
		return err
	}
	_, err = hba.WriteString("local all all scram-sha-256\n")
	if err := errors.Join(err, hba.Sync(), hba.Close()); err != nil {
		return err
	}
	return renameDurably(staging, s.path(dataName))
}

// ensurePassword sets a new password if its file is missing: at first, or lost.
func (s *Server) ensurePassword(ctx context.Context, c *cluster) error {
	if _, err := os.Stat(s.path(passwordName)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	password := rand.Text()
	if err := c.execute(ctx, s.opts, "ALTER ROLE gateway PASSWORD '"+password+"'"); err != nil {
		return err
	}
	return writePrivate(s.path(passwordName), []byte(password+"\n"))
}

// settings go on the command line, where postgresql.conf cannot undo them.
func settings(o Options) []string {
	args := []string{
		"--listen_addresses=",
		"--port=5432",
		// Relative to the cluster, so that the depth of data_dir does not matter.
		"--unix_socket_directories=.",
		"--unix_socket_permissions=0700",
		"--password_encryption=scram-sha-256",
		"--log_min_error_statement=panic",
		"--log_checkpoints=off",
	}
	if o.Throwaway {
		args = append(args, "--fsync=off", "--full_page_writes=off", "--max_connections=300", "--shared_buffers=32MB")
	}
	return args
}

package localpg

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

// inheritedDir is a variable so that tests can do without /proc.
var inheritedDir = "/proc/self/fd/3"

// account is who Postgres runs as. The zero value is the current user.
type account struct {
	// drop is the identity that root takes on, and that owns the cluster.
	drop *syscall.Credential
	// disguise is the uid that root appears as in a user namespace, where it
	// cannot take on another identity; 0 means no namespace.
	disguise int
}

// chooseAccount finds a way not to be root, which Postgres refuses. An existing
// cluster in data keeps its owner.
func chooseAccount(ctx context.Context, data string) (account, error) {
	if os.Geteuid() != 0 {
		return account{}, nil
	}
	who, err := unprivileged(data)
	if err == nil {
		for _, a := range []account{{drop: who}, {disguise: int(who.Uid)}} {
			failure := a.command(ctx, "/bin/sh", "-c", `test "$(id -u)" != 0`).Run()
			if failure == nil {
				return a, nil
			}
			err = errors.Join(err, failure)
		}
	}
	if ctx.Err() != nil {
		return account{}, ctx.Err()
	}
	return account{}, fmt.Errorf("root may not run Postgres, and could not become another user; "+
		"run the gateway as an ordinary user, or set database.url: %w", err)
}

func unprivileged(data string) (*syscall.Credential, error) {
	if info, err := os.Stat(data); err == nil {
		if uid, gid := owner(info); uid != 0 {
			return &syscall.Credential{Uid: uid, Gid: gid}, nil
		}
	}
	for _, name := range []string{"postgres", "nobody"} {
		u, err := user.Lookup(name)
		if err != nil {
			continue
		}
		// On macOS nobody is -2.
		uid, uidErr := strconv.ParseInt(u.Uid, 10, 64)
		gid, gidErr := strconv.ParseInt(u.Gid, 10, 64)
		if uidErr == nil && gidErr == nil && uid != 0 {
			return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, nil //nolint:gosec // ids are 32 bits
		}
	}
	return nil, errors.New("there is no account named postgres or nobody")
}

// command runs in a session of its own, out of reach of the terminal's Ctrl-C,
// and sees neither the gateway's secrets nor the user's PG* variables.
func (a account) command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...) //nolint:gosec // Postgres's own programs
	cmd.Dir = "/"
	cmd.Env = []string{"LC_ALL=C", "TZ=UTC", "PATH=/usr/bin:/bin:" + os.Getenv("PATH")}
	if libs := os.Getenv("LD_LIBRARY_PATH"); libs != "" {
		cmd.Env = append(cmd.Env, "LD_LIBRARY_PATH="+libs)
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Credential: a.drop}
	if a.disguise != 0 {
		disguiseAs(cmd.SysProcAttr, a.disguise)
	}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

// own hands dir to the account if root has it, as after a mkdir or a restore.
func (a account) own(dir *os.File) error {
	info, err := dir.Stat()
	if err != nil {
		return err
	}
	if uid, _ := owner(info); a.drop == nil || uid != 0 {
		return nil
	}
	root, err := os.OpenRoot(dir.Name())
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	uid, gid := int(a.drop.Uid), int(a.drop.Gid)
	err = fs.WalkDir(root.FS(), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || path == "." {
			return err
		}
		return root.Lchown(path, uid, gid)
	})
	if err != nil {
		return err
	}
	// Last, so that an interrupted run is repeated.
	return errors.Join(dir.Chmod(0o700), dir.Chown(uid, gid))
}

// reach returns an absolute path to dir that works for the account in a process
// that inherits dir as descriptor 3. Linux's /proc/self/fd/3 leads past parents
// that only root may enter, and grants nothing else.
func (a account) reach(ctx context.Context, dir *os.File) (string, error) {
	if a.drop == nil {
		return dir.Name(), nil
	}
	enters := func(path string) bool {
		cmd := a.command(ctx, "/bin/sh", "-c", `test -x "$1/."`, "sh", path)
		cmd.ExtraFiles = []*os.File{dir}
		return cmd.Run() == nil
	}
	for _, path := range []string{dir.Name(), inheritedDir} {
		if enters(path) {
			return path, nil
		}
	}
	if ctx.Err() != nil {
		return "", ctx.Err()
	}
	// Without /proc, open the one parent that is ours. Its entries are private.
	if os.Chmod(filepath.Dir(dir.Name()), 0o711) == nil && enters(dir.Name()) { //nolint:gosec // see above
		return dir.Name(), nil
	}
	return "", fmt.Errorf("uid %d, which runs Postgres in place of root, may not enter %s: "+
		"choose a data_dir whose parents others may enter, or run the gateway as an ordinary user", a.drop.Uid, dir.Name())
}

package localpg

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const pollEvery = 20 * time.Millisecond

var errLocked = errors.New("locked by another process")

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

func owner(info fs.FileInfo) (uid, gid uint32) {
	stat, _ := info.Sys().(*syscall.Stat_t)
	return stat.Uid, stat.Gid
}

// openPrivate opens or creates a file that only its directory's owner may use.
func openPrivate(path string, flag int) (*os.File, error) {
	flag |= unix.O_NOFOLLOW
	f, err := os.OpenFile(path, flag|os.O_CREATE|os.O_EXCL, 0o600) //nolint:gosec // a path under data_dir
	if errors.Is(err, fs.ErrExist) {
		return os.OpenFile(path, flag, 0) //nolint:gosec // as above
	}
	if err == nil && os.Geteuid() == 0 {
		// One command run with sudo must not lock the directory's owner out.
		if dir, err := os.Stat(filepath.Dir(path)); err == nil {
			uid, gid := owner(dir)
			_ = f.Chown(int(uid), int(gid))
		}
	}
	return f, err
}

// openFIFO returns a blocking descriptor, as a shell needs; os.OpenFile would not.
func openFIFO(path string, flag int) (*os.File, error) {
	if err := unix.Mkfifo(path, 0o600); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("create a FIFO (data_dir must be on a local file system): %w", err)
	}
	fd, err := unix.Open(path, flag|unix.O_CLOEXEC|unix.O_NOFOLLOW, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	f := os.NewFile(uintptr(fd), path) //nolint:gosec // a descriptor is not negative
	if info, err := f.Stat(); err != nil || info.Mode().Type() != fs.ModeNamedPipe {
		_ = f.Close()
		return nil, fmt.Errorf("%s is not a FIFO: delete it", path)
	}
	return f, nil
}

// tryLock returns errLocked rather than wait.
func tryLock(path string, how int) (*os.File, error) {
	f, err := openPrivate(path, os.O_RDWR)
	if err != nil {
		return nil, err
	}
	if err := flock(f, how|unix.LOCK_NB); err != nil {
		_ = f.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, errLocked
		}
		return nil, &fs.PathError{Op: "lock", Path: path, Err: err}
	}
	return f, nil
}

func waitLock(ctx context.Context, path string) (*os.File, error) {
	for {
		f, err := tryLock(path, unix.LOCK_EX)
		if !errors.Is(err, errLocked) {
			return f, err
		}
		if err := sleep(ctx, pollEvery); err != nil {
			return nil, fmt.Errorf("wait for the process that holds %s: %w", path, err)
		}
	}
}

// unlock does not rely on Close: a child between fork and exec shares the lock.
func unlock(f *os.File) {
	_ = flock(f, unix.LOCK_UN)
	_ = f.Close()
}

func flock(f *os.File, how int) error {
	return unix.Flock(int(f.Fd()), how) //nolint:gosec // a descriptor fits an int
}

// held reports whether anyone has a lock on path.
func held(path string) (bool, error) {
	f, err := tryLock(path, unix.LOCK_EX)
	if errors.Is(err, errLocked) {
		return true, nil
	}
	if err == nil {
		unlock(f)
	}
	return false, err
}

// writePrivate replaces path durably and as a whole.
func writePrivate(path string, content []byte) error {
	f, err := openPrivate(path+".partial", os.O_WRONLY|os.O_TRUNC)
	if err != nil {
		return err
	}
	_, err = f.Write(content)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return renameDurably(f.Name(), path)
}

func renameDurably(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(to)) //nolint:gosec // a directory of our own
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

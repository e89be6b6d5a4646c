package localpg

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ulikunitz/xz"
)

const (
	// maxUnpackedBytes is several times the largest build.
	maxUnpackedBytes = 512 << 20
	// publicMode is set whatever the umask, as Postgres may run as another user.
	publicMode = 0o755
)

// unpack extracts the .txz inside jar into the new directory dir, and nowhere else.
func unpack(ctx context.Context, jar []byte, dir string) error {
	archive, err := zip.NewReader(bytes.NewReader(jar), int64(len(jar)))
	if err != nil {
		return err
	}
	names, _ := fs.Glob(archive, "*.txz")
	if len(names) != 1 {
		return fmt.Errorf("found %d .txz files, not one", len(names))
	}
	txz, err := archive.Open(names[0])
	if err != nil {
		return err
	}
	defer func() { _ = txz.Close() }()
	plain, err := xz.NewReader(bufio.NewReader(txz))
	if err != nil {
		return err
	}
	if err := os.Mkdir(dir, publicMode); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()

	entries := tar.NewReader(plain)
	for total := int64(0); ctx.Err() == nil; {
		entry, err := entries.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if entry.Size > maxUnpackedBytes-total {
			return fmt.Errorf("the content exceeds %d bytes", maxUnpackedBytes)
		}
		total += entry.Size
		if err := extract(root, entry, entries); err != nil {
			return fmt.Errorf("%q: %w", entry.Name, err)
		}
	}
	return ctx.Err()
}

func extract(root *os.Root, entry *tar.Header, content io.Reader) error {
	name := filepath.Clean(entry.Name)
	if !filepath.IsLocal(name) {
		return errors.New("leads outside the archive")
	}
	switch entry.Typeflag {
	case tar.TypeDir:
		return makePublicDirs(root, name)
	case tar.TypeSymlink:
		if !filepath.IsLocal(entry.Linkname) {
			return errors.New("links outside its directory")
		}
		return errors.Join(makePublicDirs(root, filepath.Dir(name)), root.Symlink(entry.Linkname, name))
	case tar.TypeReg:
		if err := makePublicDirs(root, filepath.Dir(name)); err != nil {
			return err
		}
		f, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return err
		}
		mode := fs.FileMode(0o644)
		if entry.Mode&0o100 != 0 {
			mode = publicMode
		}
		_, err = io.Copy(f, content)
		return errors.Join(err, f.Chmod(mode), f.Sync(), f.Close())
	default:
		return errors.New("is not a file, directory or symbolic link")
	}
}

func makePublicDirs(root *os.Root, dir string) error {
	if err := root.MkdirAll(dir, publicMode); err != nil {
		return err
	}
	for ; ; dir = filepath.Dir(dir) {
		if err := root.Chmod(dir, publicMode); err != nil || dir == "." {
			return err
		}
	}
}

package localpg

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/ulikunitz/xz"
)

func swap[T any](t *testing.T, variable *T, value T) {
	old := *variable
	*variable = value
	t.Cleanup(func() { *variable = old })
}

func versionScript(major int) string {
	return fmt.Sprintf("#!/bin/sh\necho 'postgres (PostgreSQL) %d.1'\n", major)
}

// fakeInstall returns a bin directory whose programs only tell their version.
func fakeInstall(t *testing.T, major int, files ...string) string {
	t.Helper()
	defer syscall.Umask(syscall.Umask(0o022))
	dir := openDir(t)
	for _, name := range files {
		path := filepath.Join(dir, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, []byte(versionScript(major)), 0o755))
	}
	bin, err := filepath.EvalSymlinks(filepath.Join(dir, "bin"))
	must(t, err)
	return bin
}

func TestFindsInstalledBinaries(t *testing.T) {
	whole := []string{"bin/postgres", "bin/initdb"}
	v14, v16 := fakeInstall(t, 14, whole...), fakeInstall(t, 16, whole...)
	t.Setenv("PATH", strings.Join([]string{
		fakeInstall(t, 16, "bin/psql", "bin/initdb"),
		fakeInstall(t, 16, "bin/postgres"),
		fakeInstall(t, 12, whole...),
		fakeInstall(t, 16, "bin/postgres", "bin/initdb", "share/extension/plpgsql.control"),
		v16,
	}, ":"))
	swap(t, &installGlobs, []string{v14})
	o := Options{Dir: t.TempDir(), Mirror: "none"}
	wantBin := func(want string) {
		t.Helper()
		if got, err := BinDir(t.Context(), o); err != nil || got != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
	wantBin(v16)

	version := filepath.Join(o.Dir, "postgres", dataName, "PG_VERSION")
	must(t, os.MkdirAll(filepath.Dir(version), 0o700))
	must(t, os.WriteFile(version, []byte("14\n"), 0o600))
	wantBin(v14)
	must(t, os.WriteFile(version, []byte("13\n"), 0o600))
	_, err := BinDir(t.Context(), o)
	wantError(t, err, "written by Postgres 13", "postgresql-13", v16+": is version 16")
}

// makeJar packs a fake build, then the headers of extra, as zonky does.
func makeJar(t *testing.T, extra ...tar.Header) []byte {
	t.Helper()
	var jar bytes.Buffer
	zipped := zip.NewWriter(&jar)
	txz, err := zipped.Create("postgres.txz")
	must(t, err)
	compressed, err := xz.NewWriter(txz)
	must(t, err)
	entries := tar.NewWriter(compressed)
	script := versionScript(pinnedMajor)
	must(t, entries.WriteHeader(&tar.Header{Name: "bin/postgres", Mode: 0o4700, Size: int64(len(script))}))
	_, err = io.WriteString(entries, script)
	must(t, err)
	must(t, entries.WriteHeader(&tar.Header{Name: "bin/initdb", Typeflag: tar.TypeSymlink, Linkname: "postgres"}))
	for _, header := range extra {
		must(t, entries.WriteHeader(&header))
	}
	must(t, errors.Join(compressed.Close(), zipped.Close()))
	return jar.Bytes()
}

// bareMachine has no Postgres, an empty cache, and jar as the pinned build.
func bareMachine(t *testing.T, jar []byte, serve http.HandlerFunc) (cache, mirror string) {
	t.Helper()
	t.Setenv("PATH", "")
	swap(t, &installGlobs, nil)
	swap(t, &builds, map[string]build{platform: {"test", int64(len(jar)), fmt.Sprintf("%x", sha256.Sum256(jar))}})
	parent := openDir(t)
	swap(t, &userCache, func() (string, error) { return parent, nil })
	mux := http.NewServeMux()
	mux.Handle("/m2/io/zonky/test/postgres/embedded-postgres-binaries-test/"+pinnedVersion+
		"/embedded-postgres-binaries-test-"+pinnedVersion+".jar", serve)
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return filepath.Join(parent, cacheName), strings.Replace(server.URL, "//", "//user:secret@", 1) + "/m2/"
}

func send(body []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) }
}

func TestDownloadsOnce(t *testing.T) {
	defer syscall.Umask(syscall.Umask(0o077))
	jar := makeJar(t)
	var requests atomic.Int32
	cache, mirror := bareMachine(t, jar, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		send(jar)(w, r)
	})
	installed := filepath.Join(cache, "postgres-"+pinnedVersion+"-test")
	must(t, os.MkdirAll(installed+".partial/bin/postgres", 0o700)) // from a killed run
	var progress bytes.Buffer
	get := func() {
		got, err := BinDir(t.Context(), Options{Mirror: mirror, Progress: &progress})
		if want := filepath.Join(installed, "bin"); err != nil || got != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
	var racers sync.WaitGroup
	racers.Go(get)
	racers.Go(get)
	racers.Wait()
	get()
	if n := requests.Load(); n != 1 {
		t.Errorf("the mirror got %d requests, want 1", n)
	}
	if shown := progress.String(); !strings.Contains(shown, "100%") || strings.Contains(shown, "secret") {
		t.Errorf("progress: %q", shown)
	}
}

func TestDownloadsIntoDataDirWithoutACache(t *testing.T) {
	jar := makeJar(t)
	_, mirror := bareMachine(t, jar, send(jar))
	swap(t, &userCache, func() (string, error) { return os.DevNull, nil })
	dir := openDir(t)
	if got, err := BinDir(t.Context(), Options{Dir: dir, Mirror: mirror}); err != nil || !strings.HasPrefix(got, dir) {
		t.Errorf("got %s, %v; want a directory under %s", got, err, dir)
	}
}

func TestBadDownloadInstallsNothing(t *testing.T) {
	good := makeJar(t)
	for want, c := range map[string]struct {
		jar   []byte
		serve http.HandlerFunc
	}{
		"404 Not Found":               {good, http.NotFound},
		"has SHA-256":                 {good, send(good[1:])},
		"larger than the expected":    {good, send(bytes.Repeat(good, 2))},
		"not a valid zip":             {jar: []byte("<html>")},
		"leads outside the archive":   {jar: makeJar(t, tar.Header{Name: "../outside"})},
		"links outside its directory": {jar: makeJar(t, tar.Header{Name: "up", Typeflag: tar.TypeSymlink, Linkname: ".."})},
		"is not a file":               {jar: makeJar(t, tar.Header{Name: "fifo", Typeflag: tar.TypeFifo})},
		"the content exceeds":         {jar: makeJar(t, tar.Header{Name: "huge", Size: maxUnpackedBytes})},
	} {
		t.Run(want, func(t *testing.T) {
			if c.serve == nil {
				c.serve = send(c.jar)
			}
			cache, mirror := bareMachine(t, c.jar, c.serve)
			_, err := BinDir(t.Context(), Options{Mirror: mirror})
			wantError(t, err, want, "apt install postgresql", "database.download_mirror")
			if strings.Contains(fmt.Sprint(err), "secret") {
				t.Errorf("the mirror's password shows in %v", err)
			}
			if left, _ := filepath.Glob(filepath.Join(cache, "*")); len(left) != 1 {
				t.Errorf("the cache holds %v, want only its lock", left)
			}
		})
	}
}

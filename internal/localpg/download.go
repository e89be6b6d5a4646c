package localpg

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/dustin/go-humanize"
)

// DefaultMirror is the Maven repository that publishes zonky's Postgres builds.
const DefaultMirror = "https://repo.maven.apache.org/maven2"

const (
	// A data directory created with the download stays on its major version.
	pinnedMajor   = 17
	pinnedVersion = "17.5.0"
	platform      = runtime.GOOS + "/" + runtime.GOARCH
	cacheName     = "course-access-gateway"
	// stallTimeout ends a download that gets no byte for this long.
	stallTimeout = time.Minute
)

// build is one platform's archive. Its size is also the limit of a download.
type build struct {
	platform string
	size     int64
	sha256   string
}

var builds = map[string]build{
	"linux/amd64":  {"linux-amd64", 14873955, "646f3269075d1a23904127374e3cdbcef96beb32979fedee25d835877400fcbe"},
	"linux/arm64":  {"linux-arm64v8", 13868789, "e02f27ff50ff2d90b6541d54f3f108505aacd84ea53c2890e976a684bfea2752"},
	"darwin/amd64": {"darwin-amd64", 30411500, "fb70f783928e77c3d6ef5ca8ed644f1ac502f740fcfc032a375c8347820f2bdd"},
	"darwin/arm64": {"darwin-arm64v8", 30398732, "e9d3398e10c2ec926395498b03e75ad1a24eeaed82895e756a7e173b202cf6de"},
}

// userCache is a variable so that tests leave the real cache alone.
var userCache = func() (string, error) {
	if os.Geteuid() == 0 {
		return "/var/cache", nil // Postgres's account cannot enter root's home.
	}
	return os.UserCacheDir()
}

// download returns the bin directory of the pinned build, fetching it at most
// once. A user without a writable cache gets it under data_dir.
func download(ctx context.Context, o Options) (string, error) {
	b, ok := builds[platform]
	if !ok {
		return "", fmt.Errorf("there is no build for %s", platform)
	}
	var caches []string
	if dir, err := userCache(); err == nil {
		caches = append(caches, filepath.Join(dir, cacheName))
	}
	if dir, err := filepath.Abs(o.Dir); err == nil && o.Dir != "" {
		caches = append(caches, filepath.Join(dir, "postgres-binaries"))
	}
	name := "postgres-" + pinnedVersion + "-" + b.platform
	for _, cache := range caches {
		if dir := filepath.Join(cache, name); exists(dir) {
			return filepath.Join(dir, "bin"), nil
		}
	}
	faults := errors.New("there is no cache directory to write to")
	for _, cache := range caches {
		lock, err := lockCache(ctx, cache)
		if err != nil {
			faults = errors.Join(faults, err)
			continue
		}
		dir := filepath.Join(cache, name)
		if !exists(dir) { // Another process may have been first.
			err = b.install(ctx, o, dir)
		}
		unlock(lock)
		return filepath.Join(dir, "bin"), err
	}
	return "", faults
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func lockCache(ctx context.Context, cache string) (*os.File, error) {
	if err := os.MkdirAll(cache, publicMode); err != nil {
		return nil, err
	}
	if err := os.Chmod(cache, publicMode); err != nil {
		return nil, err
	}
	return waitLock(ctx, filepath.Join(cache, "download.lock"))
}

func (b build) install(ctx context.Context, o Options, dir string) error {
	jar, err := b.fetch(ctx, o)
	if err != nil {
		return err
	}
	o.say("Unpacking it into %s", dir)
	staging := dir + ".partial"
	if err := os.RemoveAll(staging); err != nil {
		return err
	}
	if err := unpack(ctx, jar, staging); err != nil {
		return errors.Join(fmt.Errorf("unpack: %w", err), os.RemoveAll(staging))
	}
	return renameDurably(staging, dir)
}

// fetch returns the archive once its checksum is right.
func (b build) fetch(ctx context.Context, o Options) ([]byte, error) {
	mirror, err := url.Parse(cmp.Or(o.Mirror, DefaultMirror))
	if err != nil || mirror.Host == "" || mirror.Scheme != "https" && mirror.Scheme != "http" {
		return nil, errors.New("the mirror is not an http or https URL")
	}
	artifact := "embedded-postgres-binaries-" + b.platform
	source := mirror.JoinPath("io/zonky/test/postgres", artifact, pinnedVersion, artifact+"-"+pinnedVersion+".jar")
	o.say("Downloading Postgres %s (%s), once, from %s", pinnedVersion, humanize.Bytes(uint64(b.size)), mirror.Host) //nolint:gosec // not negative

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := time.AfterFunc(stallTimeout, func() { cancel(fmt.Errorf("no data for %s", stallTimeout)) })
	defer stall.Stop()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, source.String(), nil)
	if err != nil {
		return nil, err
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered %s", source.Redacted(), resp.Status)
	}
	var jar bytes.Buffer
	for shown := int64(0); err == nil; {
		stall.Reset(stallTimeout)
		_, err = io.CopyN(&jar, resp.Body, 32<<10)
		if int64(jar.Len()) > b.size {
			return nil, fmt.Errorf("%s is larger than the expected %d bytes", source.Redacted(), b.size)
		}
		if fifths := 5 * int64(jar.Len()) / b.size; fifths > shown {
			shown = fifths
			o.say("  %d%%", 20*fifths)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("read %s: %w", source.Redacted(), err)
	}
	if sum := sha256.Sum256(jar.Bytes()); hex.EncodeToString(sum[:]) != b.sha256 {
		return nil, fmt.Errorf("%s has SHA-256 %x, not %s", source.Redacted(), sum, b.sha256)
	}
	return jar.Bytes(), nil
}

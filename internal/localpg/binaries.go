package localpg

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const minMajor = 13

// installGlobs are where packages put the server programs, apart from PATH.
var installGlobs = []string{
	"/usr/lib/postgresql/*/bin",
	"/usr/pgsql-*/bin",
	"/usr/libexec/postgresql*",
	"/usr/local/pgsql/bin",
	"/opt/homebrew/opt/postgresql*/bin",
	"/usr/local/opt/postgresql*/bin",
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
	"/Applications/Postgres.app/Contents/Versions/*/bin",
}

var versionPattern = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// BinDir returns the directory of the postgres and initdb that Start would run:
// installed ones if they suit, else a pinned build, downloaded once. A cluster
// under o.Dir only gets its own major version. A download has no client tools.
func BinDir(ctx context.Context, o Options) (string, error) {
	data := ""
	if o.Dir != "" {
		data = filepath.Join(o.Dir, "postgres", dataName)
	}
	a, err := chooseAccount(ctx, data)
	if err != nil {
		return "", err
	}
	return binDir(ctx, o, a, data)
}

func binDir(ctx context.Context, o Options, a account, data string) (string, error) {
	want, err := clusterMajor(data)
	if err != nil {
		return "", err
	}
	var faults []error
	for _, dir := range installed() {
		err := check(ctx, a, dir, want)
		if err == nil {
			return dir, nil
		}
		faults = append(faults, fmt.Errorf("%s: %w", dir, err))
	}
	if want == 0 || want == pinnedMajor {
		dir, err := download(ctx, o)
		if err == nil {
			if err = check(ctx, a, dir, want); err == nil {
				return dir, nil
			}
		}
		faults = append(faults, fmt.Errorf("download (database.download_mirror): %w", err))
	}
	if ctx.Err() != nil {
		return "", ctx.Err()
	}
	advice := fmt.Errorf("no usable Postgres: install version %d or later with its contrib modules "+
		"(apt install postgresql, dnf install postgresql-server postgresql-contrib, brew install postgresql@%d), "+
		"or set database.url", minMajor, pinnedMajor)
	if want != 0 {
		advice = fmt.Errorf("the data was written by Postgres %[1]d, and no other version can read it: "+
			"install that version (apt install postgresql-%[1]d, brew install postgresql@%[1]d) or put its bin directory on PATH", want)
	}
	return "", errors.Join(append([]error{advice}, faults...)...)
}

// clusterMajor returns 0 if there is no cluster yet.
func clusterMajor(data string) (int, error) {
	if _, err := os.Lstat(data); errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	content, err := os.ReadFile(filepath.Join(data, "PG_VERSION")) //nolint:gosec // a path under data_dir
	major := 0
	if err == nil {
		major, err = strconv.Atoi(strings.TrimSpace(string(content)))
	}
	if err != nil {
		return 0, fmt.Errorf("%s is not a readable Postgres cluster; restore it, or move it away to start afresh: %w", data, err)
	}
	return major, nil
}

// installed lists the directories with a postgres: PATH's, then newest first.
func installed() []string {
	candidates := filepath.SplitList(os.Getenv("PATH"))
	for _, glob := range installGlobs {
		matches, _ := filepath.Glob(glob)
		slices.Reverse(matches)
		candidates = append(candidates, matches...)
	}
	var dirs []string
	for _, dir := range candidates {
		program, err := filepath.EvalSymlinks(filepath.Join(dir, "postgres"))
		if err == nil && filepath.IsAbs(dir) && !slices.Contains(dirs, filepath.Dir(program)) {
			dirs = append(dirs, filepath.Dir(program))
		}
	}
	return dirs
}

// check says why the account cannot use dir for major version want (0 is any).
func check(ctx context.Context, a account, dir string, want int) error {
	out, err := a.command(ctx, filepath.Join(dir, "postgres"), "--version").CombinedOutput()
	if err != nil {
		return fmt.Errorf("postgres does not run: %w %s", err, strings.TrimSpace(string(out)))
	}
	match := versionPattern.FindSubmatch(out)
	if match == nil {
		return fmt.Errorf("unknown version %q", out)
	}
	if major, _ := strconv.Atoi(string(match[1])); major < minMajor || want != 0 && major != want {
		return fmt.Errorf("is version %d", major)
	}
	if _, err := os.Stat(filepath.Join(dir, "initdb")); err != nil {
		return errors.New("has no initdb")
	}
	if lacksContrib(ctx, a, dir, string(match[1])) {
		return errors.New("lacks the contrib module pg_trgm")
	}
	return nil
}

// lacksContrib gives a layout that it does not know the benefit of the doubt.
func lacksContrib(ctx context.Context, a account, dir, major string) bool {
	shares := []string{
		filepath.Join(dir, "../share"),
		filepath.Join(dir, "../share/postgresql"),
		filepath.Join(dir, "../share/pgsql"),
		filepath.Join(dir, "../../../share/postgresql", major),
	}
	if out, err := a.command(ctx, filepath.Join(dir, "pg_config"), "--sharedir").Output(); err == nil {
		shares = append(shares, strings.TrimSpace(string(out)))
	}
	has := func(extension string) bool {
		return slices.ContainsFunc(shares, func(share string) bool {
			_, err := os.Stat(filepath.Join(share, "extension", extension+".control"))
			return err == nil
		})
	}
	return has("plpgsql") && !has("pg_trgm")
}

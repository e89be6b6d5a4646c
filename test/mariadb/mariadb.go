// Package mariadb gives tests a real MariaDB, on a private socket, with the LMS's tables.
package mariadb

import (
	"cmp"
	"database/sql"
	"embed"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/go-sql-driver/mysql"

	"course-access-gateway/test/harness"
)

//go:embed *.sql
var schemas embed.FS

// Server is one mariadbd. Its account root has no password.
type Server struct {
	Socket    string
	databases atomic.Int32
}

// Start runs a server until the test ends. It opens no port, and reads no option file.
func Start(t testing.TB) *Server {
	t.Helper()
	dir, err := os.MkdirTemp("", "mariadb-") // t.TempDir can be too long for a socket
	harness.Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	common := []string{"--no-defaults", "--datadir=" + filepath.Join(dir, "data"), "--tmpdir=" + dir,
		"--innodb-log-file-size=32M", "--innodb-flush-log-at-trx-commit=0", "--innodb-use-native-aio=0"}
	if os.Geteuid() == 0 {
		common = append(common, "--user=root")
	}
	install := exec.Command(program(t, "mariadb-install-db"), append(common, "--auth-root-authentication-method=normal", "--skip-test-db")...)
	if out, err := install.CombinedOutput(); err != nil {
		t.Fatalf("mariadb-install-db: %v\n%s", err, out)
	}
	s := &Server{Socket: filepath.Join(dir, "socket")}
	log := filepath.Join(dir, "log")
	server := exec.Command(program(t, "mariadbd"), append(common, "--skip-networking", "--socket="+s.Socket, "--log-error="+log)...)
	harness.Must(t, server.Start())
	exited := make(chan struct{})
	go func() {
		_ = server.Wait()
		close(exited)
	}()
	t.Cleanup(func() {
		_ = server.Process.Kill()
		<-exited
	})
	root := s.open(t, "")
	harness.Eventually(t, "MariaDB answers", func() bool {
		select {
		case <-exited:
			text, _ := os.ReadFile(log)
			t.Fatalf("mariadbd exited:\n%s", text)
		default:
		}
		return root.Ping() == nil
	})
	return s
}

func program(t testing.TB, name string) string {
	t.Helper()
	path, _ := exec.LookPath(name)
	inSbin, _ := exec.LookPath("/usr/sbin/" + name) // which is not on an ordinary user's PATH
	if path = cmp.Or(path, inSbin); path == "" {
		t.Fatalf("%s is missing: install mariadb-server", name)
	}
	return path
}

func (s *Server) open(t testing.TB, name string) *sql.DB {
	t.Helper()
	cfg := mysql.NewConfig()
	cfg.User, cfg.Net, cfg.Addr, cfg.DBName, cfg.MultiStatements, cfg.InterpolateParams = "root", "unix", s.Socket, name, true, true
	connector, err := mysql.NewConnector(cfg)
	harness.Must(t, err)
	db := sql.OpenDB(connector)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// Database is one LMS's, reached as root.
type Database struct {
	*sql.DB
	Name   string
	t      testing.TB
	socket string
}

// Create makes a database with the empty tables of a stock LMS, and those of any of "tahoe-old", "tahoe-new" and "plugin".
func (s *Server) Create(t testing.TB, more ...string) *Database {
	t.Helper()
	name := fmt.Sprint("openedx", s.databases.Add(1))
	_, err := s.open(t, "").Exec("CREATE DATABASE " + name + " CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci")
	harness.Must(t, err)
	d := &Database{s.open(t, name), name, t, s.Socket}
	for _, schema := range append([]string{"stock"}, more...) {
		text, err := schemas.ReadFile(schema + ".sql")
		harness.Must(t, err)
		d.Do(string(text))
	}
	return d
}

// Do runs statements that have to succeed.
func (d *Database) Do(statements string, args ...any) {
	d.t.Helper()
	if _, err := d.Exec(statements, args...); err != nil {
		d.t.Fatalf("%v\n%.500s", err, statements)
	}
}

// URL returns directory.mysql_url for an account.
func (d *Database) URL(user, password string) string {
	u := url.URL{Scheme: "mysql", User: url.UserPassword(user, password), Host: "localhost", Path: d.Name, RawQuery: "socket=" + url.QueryEscape(d.socket)}
	return u.String()
}

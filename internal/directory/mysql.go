package directory

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"

	"course-access-gateway/internal/openedx"
)

// Layout is where the LMS's database keeps organizations.
type Layout string

// The layouts.
const (
	Auto     Layout = "auto"
	Stock    Layout = "stock" // nowhere: the gateway's own organizations stand
	TahoeOld Layout = "tahoe-old"
	TahoeNew Layout = "tahoe-new"
)

const (
	mysqlConnectTimeout = 10 * time.Second
	mysqlReadTimeout    = 2 * time.Minute
)

// tahoe names what differs between Tahoe's layouts.
var tahoe = map[Layout]struct{ members, admin, sites, uuid string }{
	TahoeOld: {"organizations_userorganizationmapping", "is_amc_admin", "organizations_organization_sites", "o.edx_uuid"},
	TahoeNew: {"tahoe_sites_userorganizationmapping", "is_admin", "tahoe_sites_tahoesite", "t.site_uuid"},
}

// lmsDatabase reads the LMS's MySQL. A sync holds no transaction there, which would stall the LMS's own migrations.
type lmsDatabase struct {
	pool     *sql.DB
	query    func(context.Context, string, ...any) (*sql.Rows, error) // the pool's, or a snapshot's
	columns  map[string]bool                                          // "table" and "table.column", of those that the account may read
	layout   Layout
	detected bool
	mainHost string
}

func mysqlConfig(rawURL string) (*mysql.Config, error) {
	u, err := url.Parse(rawURL)
	if err != nil {
		return nil, errors.New("it is not a URL") // err would show the password
	}
	cfg := mysql.NewConfig()
	cfg.User, cfg.DBName = u.User.Username(), strings.Trim(u.Path, "/")
	cfg.Passwd, _ = u.User.Password()
	cfg.Net, cfg.Addr = "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "3306"))
	cfg.Timeout, cfg.ReadTimeout, cfg.WriteTimeout = mysqlConnectTimeout, mysqlReadTimeout, mysqlReadTimeout
	cfg.TLSConfig, cfg.Logger = "preferred", &mysql.NopLogger{}
	for name, values := range u.Query() {
		switch value := values[0]; name {
		case "socket":
			cfg.Net, cfg.Addr = "unix", value
		case "tls":
			cfg.TLSConfig = value
		case "tls_ca":
			pem, err := os.ReadFile(value)
			if err != nil {
				return nil, err
			}
			cfg.TLS = &tls.Config{RootCAs: x509.NewCertPool(), ServerName: u.Hostname()}
			if !cfg.TLS.RootCAs.AppendCertsFromPEM(pem) {
				return nil, fmt.Errorf("%s holds no PEM certificate", value)
			}
		default:
			return nil, fmt.Errorf("unknown parameter %q: use tls, tls_ca or socket", name)
		}
	}
	if cfg.Net == "tcp" && u.Hostname() == "" {
		return nil, errors.New("it names no host and no socket")
	}
	return cfg, nil
}

func openDatabase(ctx context.Context, sources Sources) (*lmsDatabase, error) {
	cfg, err := mysqlConfig(sources.MySQLURL)
	if err != nil {
		return nil, fmt.Errorf("directory.mysql_url: %w", err)
	}
	connector, err := mysql.NewConnector(cfg)
	if err != nil {
		return nil, fmt.Errorf("directory.mysql_url: %w", err)
	}
	d := &lmsDatabase{pool: sql.OpenDB(connector), layout: sources.MySQLLayout, mainHost: openedx.ParseHost(sources.PublicURL.Host)}
	d.query = d.pool.QueryContext
	if err := d.pool.PingContext(ctx); err != nil {
		d.close()
		return nil, fmt.Errorf("connect to the LMS's database: %w", err)
	}
	if err := d.inspect(ctx); err != nil {
		d.close()
		return nil, err
	}
	return d, nil
}

func (d *lmsDatabase) close() { _ = d.pool.Close() }

// snapshot returns a reader that sees the database as it is at one moment, until ctx ends.
func (d *lmsDatabase) snapshot(ctx context.Context) (*lmsDatabase, error) {
	tx, err := d.pool.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return nil, fmt.Errorf("read the LMS's database: %w", err)
	}
	frozen := *d
	frozen.query = tx.QueryContext
	return &frozen, nil
}

func (d *lmsDatabase) String() string { return databaseSource(d.layout) }

func databaseSource(layout Layout) string { return fmt.Sprintf("the LMS's database (%s)", layout) }

// each scans every row of a query into fields, and calls visit after each.
func (d *lmsDatabase) each(ctx context.Context, what, query string, fields []any, visit func() error, args ...any) error {
	rows, err := d.query(ctx, query, args...)
	if err != nil {
		return fmt.Errorf("read %s from the LMS's database: %w", what, err)
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := rows.Scan(fields...); err != nil {
			return fmt.Errorf("read %s from the LMS's database: %w", what, err)
		}
		if err := visit(); err != nil {
			return err
		}
	}
	if err := rows.Err(); err != nil {
		return fmt.Errorf("read %s from the LMS's database: %w", what, err)
	}
	return nil
}

// inspect learns which tables there are, and from those the layout.
func (d *lmsDatabase) inspect(ctx context.Context) error {
	d.columns = map[string]bool{}
	var table, column string
	err := d.each(ctx, "the list of tables", `SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = DATABASE()`,
		[]any{&table, &column}, func() error {
			d.columns[table], d.columns[table+"."+column] = true, true
			return nil
		})
	if err != nil || d.layout != Auto {
		return err
	}
	d.layout, d.detected = Stock, true
	var filled int
	for _, layout := range []Layout{TahoeOld, TahoeNew} {
		if !d.columns[tahoe[layout].members] {
			continue
		}
		if filled == 0 {
			d.layout = layout
		}
		err := d.each(ctx, "members", `SELECT user_id FROM `+tahoe[layout].members+` LIMIT 1`, []any{new(int64)}, func() error {
			d.layout = layout
			filled++
			return nil
		})
		if err != nil {
			return err
		}
	}
	if filled > 1 {
		return errors.New("the LMS's database has members in both of Tahoe's layouts: set directory.mysql_layout to " +
			"tahoe-old if TAHOE_SITES_USE_ORGS_MODELS is on, and otherwise to tahoe-new")
	}
	return nil
}

func checkDatabase(ctx context.Context, sources Sources) (string, error) {
	d, err := openDatabase(ctx, sources)
	if err != nil {
		return "", err
	}
	defer d.close()
	r := &run{}
	orgs, err := d.organizations(ctx, r)
	if err != nil {
		return "", err
	}
	courses, err := d.courses(ctx, r, orgs)
	if err != nil {
		return "", err
	}
	users, err := d.users(ctx, r, orgs, "TRUE")
	if err != nil {
		return "", err
	}
	if len(users) == 0 {
		return "", errors.New("the LMS's database has no users: check the name of the database")
	}
	return fmt.Sprintf("layout %s, %s organizations, %s courses", d.layout, count(len(orgs.list)), count(len(courses))), nil
}

//go:build integration

package mariadb_test

import (
	"net/url"
	"strings"
	"testing"

	"course-access-gateway/internal/directory"
	"course-access-gateway/internal/store"
	h "course-access-gateway/test/harness"
	"course-access-gateway/test/mariadb"
)

const (
	userOrgs = `SELECT u.id, short_name, org_admin FROM users u LEFT JOIN organizations o ON o.id = organization_id`
	holdings = `SELECT (SELECT count(*) FROM users), (SELECT count(*) FROM courses), (SELECT count(*) FROM memberships), (SELECT count(*) FROM links)`
)

func testFollowing(t *testing.T, server *mariadb.Server) {
	in := newInstall(t, server, "tahoe-new")
	in.says("import-plugin", true)
	in.change(`
		UPDATE auth_user SET username = 'ali2', email = 'ali@new.example' WHERE id = 101;
		UPDATE auth_user SET is_staff = 0 WHERE id = 12;
		UPDATE auth_user SET is_active = NOT is_active WHERE id IN (102, 116);
		UPDATE auth_user SET username = 'retired__user_9f2c', email = 'retired__user_9f2c@retired.invalid', is_active = 0 WHERE id = 104;
		DELETE FROM auth_user WHERE id = 105;
		UPDATE auth_userprofile SET name = CONCAT('Null', CHAR(0), ' 😀') WHERE user_id = 106;
		UPDATE tahoe_sites_userorganizationmapping SET is_admin = 0 WHERE user_id = 100;
		UPDATE tahoe_sites_userorganizationmapping SET organization_id = 7 WHERE user_id = 118;
		UPDATE django_site SET domain = 'Navy.example.com' WHERE id = 17;
		UPDATE organizations_organization SET short_name = 'Navy' WHERE id = 7;
		UPDATE course_overviews_courseoverview SET display_name = 'SQL' WHERE id LIKE '%SQL%';
		DELETE FROM course_overviews_courseoverview WHERE id LIKE '%French%';
		UPDATE organizations_organizationcourse SET organization_id = 8 WHERE course_id LIKE '%Web%'`)
	in.says("sync", true, "1 removed, 1 retired")
	in.has(`SELECT id, username, email, active, staff FROM users WHERE id IN (12, 101, 102, 105) ORDER BY id`,
		"12 staff staff@platform.example true false\n101 ali2 ali@new.example true false\n102 Mike Mike.Turner@Customer.example false false")
	in.has(`SELECT name FROM users WHERE id = 106`, "Null 😀")
	in.has(userOrgs+` WHERE u.id IN (100, 118) ORDER BY 1`, "100 Navy false\n118 Navy false")
	in.has(`SELECT user_id, via FROM memberships JOIN history USING (user_id) WHERE user_id > 104`, "116 rule")
	in.has(`SELECT host FROM organization_hosts ORDER BY 1`, "navy.example.com\nred.example.com")
	in.has(`SELECT c.name, short_name, (SELECT count(*) FROM links WHERE course_key = key) FROM courses c JOIN organizations o ON o.id = organization_id
		WHERE key ~ 'SQL|French|Web' ORDER BY key`, "SQL Navy 1\nThe Web, with Python Red 0")
	if dump := strings.ToLower(h.Dump(t, in.Database)); strings.Contains(dump, "zoe") || strings.Contains(dump, "müller") || strings.Contains(dump, "garcia") {
		t.Error("a retired or deleted user's data is left")
	}
	in.changesNothing("sync", true)
}

func testDoubtfulSources(t *testing.T, server *mariadb.Server) {
	in := newInstall(t, server, "tahoe-old")
	in.says("import-plugin", true)
	in.says("sync", true)
	for _, c := range []struct{ table, where, outcome string }{
		{"auth_user", "TRUE", "empty"},
		{"auth_user", "id > 110", "partial"},
		{"course_overviews_courseoverview", "TRUE", "empty"},
		{"course_overviews_courseoverview", "id LIKE '%Blue%'", "partial"},
		{"organizations_userorganizationmapping", "TRUE", "partial"},
	} {
		in.change(`CREATE OR REPLACE TABLE saved SELECT * FROM ` + c.table + ` WHERE ` + c.where + `; DELETE FROM ` + c.table + ` WHERE ` + c.where)
		in.changesNothing("sync", false, "looks "+c.outcome, "nothing was removed")
		in.has(`SELECT outcome FROM directory_sync`, c.outcome)
		in.change(`INSERT INTO ` + c.table + ` SELECT * FROM saved`)
	}
	for table, says := range map[string]string{"auth_userprofile": "read users", "organizations_userorganizationmapping": "can no longer be seen"} {
		in.change(`RENAME TABLE ` + table + ` TO away`)
		in.changesNothing("sync", false, says)
		in.change(`RENAME TABLE away TO ` + table)
	}
	in.change(`CREATE TABLE tahoe_sites_userorganizationmapping SELECT 101 AS user_id;
		GRANT SELECT ON tahoe_sites_userorganizationmapping TO ` + in.db.Name + `@localhost`)
	in.changesNothing("sync", false, "set directory.mysql_layout")
	in.has(holdings, "40 9 6 8")

	in.change(`TRUNCATE tahoe_sites_userorganizationmapping; DELETE FROM auth_user WHERE id > 110`)
	in.says("sync --allow-removals", true, "25 removed")
	in.has(holdings, "15 9 5 8")
}

func testStock(t *testing.T, server *mariadb.Server) {
	in := newInstall(t, server, "stock")
	found := directory.Check(t.Context(), in.sources())
	if len(found) != 1 || found[0].Err != nil || found[0].Found != "layout stock, 0 organizations, 9 courses" {
		t.Errorf("Check found %v", found)
	}
	in.change(`INSERT INTO auth_user (id, username, email) SELECT seq, CONCAT('u', seq), CONCAT('u', seq, '@many.example') FROM seq_1001_to_5100`)
	in.says("sync", true, "4,140 read, 4,140 added")
	in.has(`SELECT count(*) FROM users JOIN organizations o ON o.id = organization_id AND implicit AND courses_listed`, "4140")

	// The gateway's own admins stay, and so does a learner who is newer than a lagging replica.
	h.Query(t, in.Database, `UPDATE users SET org_admin = true WHERE id = 100`)
	h.Query(t, in.Database, `INSERT INTO users (id, username, email, name, email_folded, search, active) VALUES (6000, 'fresh', '', '', '', '', true)`)
	in.changesNothing("sync", true)
	in.change(`DELETE FROM auth_user WHERE id IN (11, 2960, 2961, 5100)`)
	in.says("sync", true, "4 removed")

	in.load(stockOrganizations)
	in.change(`INSERT INTO auth_user (id, username, email) VALUES (7001, 'a', ''), (7002, 'b', '');
		INSERT INTO student_userattribute (user_id, name, value) VALUES (7001, 'created_on_site', 'Red.example.com')`)
	in.says("sync", true)
	in.has(userOrgs+` WHERE u.id IN (117, 7001, 7002) ORDER BY 1`, "117 Red true\n7001 Red false\n7002 <nil> false")
}

func testFinder(t *testing.T, server *mariadb.Server) {
	in := newInstall(t, server, "tahoe-new")
	in.says("import-plugin", true)
	in.change(`INSERT INTO auth_user (id, username, email) VALUES (300, 'a', 'o''neil@corp.example'), (301, 'b', 'b@corp.example');
		INSERT INTO tahoe_sites_userorganizationmapping (user_id, organization_id) VALUES (300, 7), (301, 8);
		DELETE FROM tahoe_sites_userorganizationmapping WHERE user_id = 101`)
	db, err := store.Open(in.Database, 2)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	finder := directory.NewFinder(db, in.sources())
	for id, email := range map[int64]string{0: "O'Neil@corp.example", 301: "", 101: "", 999: ""} {
		if err := finder.Find(t.Context(), id, email); err != nil {
			t.Errorf("%d %q: %v", id, email, err)
		}
	}
	in.has(userOrgs+` WHERE u.id = 101 OR u.id >= 300 ORDER BY 1`, "101 Blue false\n300 Blue false\n301 Red false")
	in.has(`SELECT user_id FROM memberships WHERE user_id >= 300`, "300")
}

func (in *install) sources() directory.Sources {
	return directory.Sources{MySQLURL: in.db.URL(in.db.Name, password), MySQLLayout: directory.Auto, PublicURL: &url.URL{}, LMS: &url.URL{}}
}

func testUntidyOrganizations(t *testing.T, server *mariadb.Server) {
	in := newInstall(t, server, "tahoe-old")
	in.change(`
		INSERT INTO organizations_organization VALUES (9, 'BLUE', '3f2b8c1e6a4d4e9b8c57b10e00000001'), (10, 'Siteless', NULL);
		INSERT INTO organizations_organization_sites (organization_id, site_id) VALUES (9, 17);
		INSERT INTO organizations_userorganizationmapping (user_id, organization_id, is_amc_admin) VALUES (101, 8, 1), (14, 99, 1);
		UPDATE organizations_organizationcourse SET id = 100 WHERE course_id LIKE '%SQL%';
		INSERT INTO organizations_organizationcourse VALUES (50, 'course-v1:Blue+SQL+2020', 8, 1), (51, 'course-v1:Blue+Coding+101', 10, 0);
		INSERT INTO course_overviews_courseoverview VALUES ('library-v1:Blue+Lib', 'Not a course')`)
	in.says("sync", true, `"BLUE-9"`, "not course keys: 1", "or else its first: 1")
	in.has(userOrgs+` WHERE u.id IN (14, 101) ORDER BY 1`, "14 <nil> false\n101 Blue false")
	in.has(`SELECT DISTINCT short_name FROM courses JOIN organizations o ON o.id = organization_id WHERE key_org = 'blue'`, "Blue")
	in.changesNothing("sync", true)
}

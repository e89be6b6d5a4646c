//go:build integration

package mariadb_test

import (
	"net/http"
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/mariadb"
)

// stockOrganizations is what a stock LMS does not know.
const stockOrganizations = `{
	"organizations": [{"short_name": "Blue", "host": "blue.example.com"}, {"short_name": "Red", "host": "red.example.com"}],
	"users": [{"id": 100, "username": "blue_admin", "organization": "Blue", "is_org_admin": true},
	          {"id": 117, "username": "red_admin", "organization": "Red", "is_org_admin": true}]}`

func testVerdicts(t *testing.T, server *mariadb.Server, layout string) {
	in := newInstall(t, server, layout)
	if layout == "stock" {
		in.load(stockOrganizations)
	} else {
		in.load(`{}`)
	}
	report := []string{"(" + layout + ")", "Groups:         5 read, 5 added", "Memberships:    6 read, 6 added, 0 changed, 0 removed, 0 not taken"}
	in.changesNothing("import-plugin --dry-run", true, append(report, "dry run")...)
	in.says("import-plugin", true, report...)
	in.changesNothing("import-plugin", true, "Memberships:    6 read, 0 added, 0 changed")
	in.changesNothing("sync", true, "40 read, 0 added, 0 changed")
	in.has(`SELECT id, user_id FROM memberships WHERE automatic`, "${m_zoe} 104")
	in.has(`SELECT name FROM users WHERE id IN (106, 113) ORDER BY id`, "王芳\n")

	in.Start()
	browsers := map[string]http.Header{}
	decisions := h.LoadDecisions(t)
	for _, d := range decisions.Decisions {
		if browsers[d.User] == nil {
			browsers[d.User] = in.lms.Browser(d.User)
		}
		want := http.StatusNotFound
		if d.Allowed {
			want = http.StatusOK
		}
		if got := h.Do(t, h.Request{URL: in.Proxy + "/courses/" + d.Course + "/about", Host: h.Host, Header: browsers[d.User]}); got.Status != want {
			t.Errorf("%q on %s: status %d, want %d", d.User, d.Course, got.Status, want)
		}
	}

	// A script finds each row under its old id, and what it makes gets an id that the plugin will not reach.
	for _, step := range decisions.Setup {
		for name := range step.Save {
			var row struct{ ID int64 }
			got := h.Do(t, h.Request{URL: in.Admin + step.Path + in.ids[name] + "/", Host: step.Host, Header: in.bearer(step.As)})
			if got.JSON(t, &row); got.Status != http.StatusOK {
				t.Errorf("%s: %d %s", name, got.Status, got.Body)
			}
		}
	}
	var made struct{ ID int64 }
	h.Do(t, h.Request{Method: "POST", URL: in.Admin + h.API + "course-access-groups/", Host: h.Host, Header: in.bearer(h.Admin),
		ContentType: "application/json", Body: `{"name": "New"}`}).JSON(t, &made)
	if made.ID < 1_000_000 {
		t.Errorf("a new group has the id %d", made.ID)
	}
	if layout != "stock" {
		got := h.Do(t, h.Request{URL: in.Admin + h.API + "course-access-groups/?organization_uuid=9d7a5e42-1c3f-4b68-a2d9-4ed000000002", Header: in.bearer(h.Staff)})
		if !strings.Contains(got.Body, "Factory floor") {
			t.Errorf("Red's groups by its uuid: %s", got.Body)
		}
	}
}

func testRefusals(t *testing.T, server *mariadb.Server) {
	in := newInstall(t, server, "tahoe-new")
	in.says("sync", true)
	h.Query(t, in.Database, in.expand(`
		WITH g AS (INSERT INTO groups SELECT ${no_courses}, id, 'Trial', '' FROM organizations WHERE short_name = 'Blue' RETURNING organization_id, id)
		INSERT INTO memberships (id, organization_id, user_id, group_id)
		SELECT m.id, organization_id, user_id, g.id FROM g, (VALUES (${m_ali}, 130), (1, 105)) m (id, user_id)`))
	in.change(`
		INSERT INTO course_access_groups_courseaccessgroup VALUES (900, 'Orphan', '', 99);
		INSERT INTO course_access_groups_membershiprule VALUES (901, 'Orphan', 'x.example', 900);
		INSERT INTO course_access_groups_membership VALUES (902, 9999, ${employees}, 0), (903, 201, ${employees}, 0);
		INSERT INTO course_access_groups_groupcourse VALUES (904, 'course-v1:Blue+Gone+1', ${employees}), (905, 'course-v1:Red+Safety+2021', ${employees}),
			(906, 'COURSE-V1:blue', ${employees}), (907, 'course-v1:Blue+SQL+2020+branch@draft', ${employees}), (908, 'course-v1:blue+french+2021', ${employees});
		INSERT INTO course_overviews_courseoverview VALUES ('course-v1:Nobody+X+1', NULL);
		INSERT INTO course_access_groups_publiccourse VALUES (909, 'course-v1:Nobody+X+1');
		INSERT INTO organizations_organization VALUES (9, 'Green');
		UPDATE site_configuration_siteconfiguration SET site_values = '{}' WHERE site_id = 18`)

	in.change(`ALTER TABLE course_access_groups_membership CHANGE automatic broken tinyint(1)`) // it is read last
	in.changesNothing("import-plugin", false, "nothing was brought over", "automatic")
	in.change(`ALTER TABLE course_access_groups_membership CHANGE broken automatic tinyint(1)`)

	in.says("import-plugin", true,
		"group ${no_courses}: the gateway's own group 'Trial' has that id",
		"membership ${m_johnb}: its group ${no_courses} was not taken",
		"membership ${m_jgarcia}: an admin of the gateway has put user 105 in group ${no_courses}",
		"group 900: its organization is not defined",
		"rule 901: its group 900 was not taken",
		"membership 902: the LMS has no user 9999",
		"membership 903: user 201 is not of its group's organization",
		"link 904: the LMS has no course course-v1:Blue+Gone+1",
		"link 905: the course course-v1:Red+Safety+2021 is not of its group's organization",
		"link 906: the LMS has no course",
		"link 907: it repeats link ${l_sql}",
		"public course 909: no organization has the course",
		`"red" lacks ENABLE_COURSE_ACCESS_GROUPS`)
	in.has(`SELECT course_key FROM links WHERE id = 908`, "course-v1:Blue+French+2021")
	in.has(`SELECT user_id, id = ${m_ali} FROM memberships WHERE user_id IN (101, 130) ORDER BY 1`, "101 true\n130 false")
	in.has(`SELECT short_name, mode FROM organizations WHERE mode IS NOT NULL`, "Green off")

	h.Query(t, in.Database, `DELETE FROM groups WHERE name = 'Trial'`)
	h.Query(t, in.Database, `UPDATE organizations SET mode = NULL`)
	in.says("import-plugin", true, "link 907: it repeats")
	in.has(`SELECT user_id FROM memberships WHERE id IN (${m_johnb}, ${m_jgarcia}) ORDER BY 1`, "103\n105")
	in.has(`SELECT short_name FROM organizations WHERE mode IS NOT NULL`, "")
}

func testRepeatedMove(t *testing.T, server *mariadb.Server) {
	in := newInstall(t, server, "stock")
	in.says("import-plugin", true, "become one site's")
	h.Query(t, in.Database, `DELETE FROM memberships WHERE user_id = 101`)
	h.Query(t, in.Database, `UPDATE groups SET name = 'Staff' WHERE name = 'Employees'`)
	in.change(`INSERT INTO auth_user (id, username, email) VALUES (300, 'new', 'new@corp.example')`)
	in.says("sync", true, "1 made by rules")
	in.change(`
		INSERT INTO course_access_groups_membership VALUES (200, 300, ${customers}, 0);
		UPDATE course_access_groups_membership SET group_id = ${customers} WHERE user_id = 103;
		DELETE FROM course_access_groups_courseaccessgroup WHERE id = ${no_courses};
		DELETE FROM course_access_groups_membership WHERE user_id = 102;
		DELETE FROM course_access_groups_publiccourse WHERE id = ${p_coding};
		UPDATE course_access_groups_courseaccessgroup SET name = 'Clients' WHERE id = ${customers}`)
	in.says("import-plugin", true, "Memberships:    6 read, 1 added, 1 changed, 1 removed, 0 not taken")
	in.has(`SELECT m.id, user_id, name FROM memberships m JOIN groups g ON g.id = group_id ORDER BY user_id`,
		"${m_johnb} 103 Clients\n${m_zoe} 104 Staff\n${m_jgarcia} 105 Clients\n${m_rosa} 118 Factory floor\n200 300 Clients")
	in.has(`SELECT id FROM public_courses`, "${p_safety}")

	for _, table := range []string{"courseaccessgroup", "membership", "membershiprule", "groupcourse", "publiccourse"} {
		in.change(`TRUNCATE course_access_groups_` + table)
	}
	in.changesNothing("import-plugin", false, "looks empty")
	in.change(`DROP TABLE course_access_groups_publiccourse`)
	in.changesNothing("import-plugin", false, "no table course_access_groups_publiccourse")
}

//go:build integration

package mariadb_test

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/mariadb"
)

func TestMain(m *testing.M) { h.Main(m) }

func TestMariaDB(t *testing.T) {
	server := mariadb.Start(t)
	run := func(name string, test func(*testing.T, *mariadb.Server)) {
		t.Run(name, func(t *testing.T) { t.Parallel(); test(t, server) })
	}
	for _, layout := range []string{"stock", "tahoe-old", "tahoe-new"} {
		run("the verdicts hold after a move from "+layout, func(t *testing.T, s *mariadb.Server) { testVerdicts(t, s, layout) })
	}
	run("a sync follows the LMS", testFollowing)
	run("a doubtful source deletes nothing", testDoubtfulSources)
	run("a stock LMS", testStock)
	run("one user is found between syncs", testFinder)
	run("untidy organizations", testUntidyOrganizations)
	run("a move lists what it cannot take", testRefusals)
	run("a move can be repeated", testRepeatedMove)
}

// password needs escaping in a URL.
const password = "p@ss:w/rd?#%"

// install is an LMS's database that holds the world, and a gateway that reads it with the manual's least privilege.
type install struct {
	*h.Gateway
	t   *testing.T
	db  *mariadb.Database
	lms *h.LMS
	ids map[string]string // of the plugin's rows, by their names in decisions.json
}

var orgIDs = map[string]int{"Blue": 7, "Red": 8}

func newInstall(t *testing.T, server *mariadb.Server, layout string) *install {
	t.Helper()
	schemas := []string{"plugin"}
	if layout != "stock" {
		schemas = append(schemas, layout)
	}
	in := &install{t: t, db: server.Create(t, schemas...), lms: h.StartLMS(t, h.LoadWorld(t).LMSOptions()), ids: map[string]string{}}
	in.fillWorld(layout)
	in.fillPlugin()
	in.grant(layout)
	in.Gateway = h.New(t, h.Options{LMS: in.lms.URL, Env: []string{"GATEWAY_DIRECTORY_MYSQL_URL=" + in.db.URL(in.db.Name, password)}})
	return in
}

// grant runs the GRANT lines of the manual, each for the layouts that its comment names, or else for all.
func (in *install) grant(layout string) {
	manual, err := os.ReadFile(filepath.Join(h.Root(), "docs", "directory.md"))
	if err != nil {
		in.t.Fatal(err)
	}
	account := in.db.Name + "@localhost"
	in.db.Do("CREATE USER "+account+" IDENTIFIED BY ?", password)
	for _, m := range regexp.MustCompile(`(?m)^(GRANT .*) TO gateway;(?: -- (.*))?$`).FindAllStringSubmatch(string(manual), -1) {
		if strings.HasPrefix(layout, m[2]) {
			in.db.Do(m[1] + " TO " + account)
		}
	}
}

func (in *install) fillWorld(layout string) {
	var world struct {
		Organizations []map[string]string
		Users         []map[string]any
		Courses       []map[string]string
	}
	h.ReadJSON(in.t, h.ConformanceFile("world.json"), &world)
	do, hosts := in.db.Do, map[string]string{}
	for _, o := range world.Organizations {
		id, uuid := orgIDs[o["short_name"]], strings.ReplaceAll(o["uuid"], "-", "")
		hosts[o["short_name"]] = o["host"]
		do(`INSERT INTO organizations_organization (id, short_name) VALUES (?, ?); INSERT INTO django_site VALUES (?, ?)`, id, o["short_name"], id+10, o["host"])
		do(`INSERT INTO site_configuration_siteconfiguration (site_id, site_values) VALUES (?, '{"ENABLE_COURSE_ACCESS_GROUPS": true}')`, id+10)
		switch layout {
		case "tahoe-old":
			do(`UPDATE organizations_organization SET edx_uuid = ? WHERE id = ?`, uuid, id)
			do(`INSERT INTO organizations_organization_sites (organization_id, site_id) VALUES (?, ?)`, id, id+10)
		case "tahoe-new":
			do(`INSERT INTO tahoe_sites_tahoesite (organization_id, site_id, site_uuid) VALUES (?, ?, ?)`, id, id+10, uuid)
		}
	}
	for _, u := range world.Users {
		do(`INSERT INTO auth_user (id, username, email, is_active, is_staff, is_superuser) VALUES (?, ?, ?, ?, ?, ?)`,
			u["id"], u["username"], u["email"], u["is_active"], u["is_staff"], u["is_superuser"])
		if u["name"] != "" { // a profile can be missing
			do(`INSERT INTO auth_userprofile (user_id, name) VALUES (?, ?)`, u["id"], u["name"])
		}
		switch org, _ := u["organization"].(string); {
		case org == "":
		case layout == "tahoe-old":
			do(`INSERT INTO organizations_userorganizationmapping (user_id, organization_id, is_amc_admin) VALUES (?, ?, ?)`, u["id"], orgIDs[org], u["is_org_admin"])
		case layout == "tahoe-new":
			do(`INSERT INTO tahoe_sites_userorganizationmapping (user_id, organization_id, is_admin) VALUES (?, ?, ?)`, u["id"], orgIDs[org], u["is_org_admin"])
		case org == "Red": // Blue is the main site, which the LMS does not note
			do(`INSERT INTO student_userattribute (user_id, name, value) VALUES (?, 'created_on_site', ?)`, u["id"], hosts[org])
		}
	}
	for _, c := range world.Courses {
		do(`INSERT INTO course_overviews_courseoverview VALUES (?, ?)`, c["id"], c["name"])
		do(`INSERT INTO organizations_organizationcourse (course_id, organization_id) VALUES (?, ?)`, c["id"], orgIDs[c["organization"]])
	}
}

// fillPlugin writes the rows that the setup of decisions.json would have made in the plugin.
func (in *install) fillPlugin() {
	for i, step := range h.LoadDecisions(in.t).Setup {
		id := 40 + 3*i
		for name := range step.Save {
			in.ids[name] = strconv.Itoa(id)
		}
		var row map[string]any
		if err := json.Unmarshal([]byte(in.expand(step.Body)), &row); err != nil {
			in.t.Fatal(err)
		}
		insert := func(table string, values ...any) {
			in.db.Do("INSERT INTO course_access_groups_"+table+" VALUES (?"+strings.Repeat(", ?", len(values))+")", append([]any{id}, values...)...)
		}
		switch strings.TrimPrefix(step.Path, h.API) {
		case "course-access-groups/":
			insert("courseaccessgroup", row["name"], row["description"], map[string]int{"blue_admin": 7, "red_admin": 8}[step.As])
		case "memberships/":
			insert("membership", row["user"], row["group"], row["user"] == 104.0)
		case "group-courses/":
			insert("groupcourse", row["course"], row["group"])
		case "membership-rules/":
			insert("membershiprule", row["name"], row["domain"], row["group"])
		case "public-courses/":
			insert("publiccourse", row["course"])
		default:
			in.t.Fatalf("unknown step %s", step.Path)
		}
	}
}

// expand replaces ${name} by the id of one of the plugin's rows.
func (in *install) expand(text string) string {
	return os.Expand(text, func(name string) string { return in.ids[name] })
}

func (in *install) change(statements string) { in.t.Helper(); in.db.Do(in.expand(statements)) }

func (in *install) has(query, want string) {
	in.t.Helper()
	if got := h.Query(in.t, in.Database, in.expand(query)); got != in.expand(want) {
		in.t.Errorf("%s\n got: %s\nwant: %s", query, got, in.expand(want))
	}
}

// says runs a directory command, and checks whether it succeeds and what it prints.
func (in *install) says(command string, succeeds bool, parts ...string) {
	in.t.Helper()
	stdout, stderr, err := in.Run(strings.Fields("directory " + command)...)
	if (err == nil) != succeeds {
		in.t.Fatalf("%s: error %v\n%s%s", command, err, stdout, stderr)
	}
	for _, part := range parts {
		if !strings.Contains(stdout+stderr, in.expand(part)) {
			in.t.Errorf("%s does not say %q:\n%s%s", command, in.expand(part), stdout, stderr)
		}
	}
}

// changesNothing is says for a command that must rewrite no row.
func (in *install) changesNothing(command string, succeeds bool, parts ...string) {
	in.t.Helper()
	before := h.Dump(in.t, in.Database)
	in.says(command, succeeds, parts...)
	if h.Dump(in.t, in.Database) != before {
		in.t.Errorf("%s changed the database", command)
	}
}

func (in *install) load(text string) {
	file := filepath.Join(in.t.TempDir(), "directory.json")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		in.t.Fatal(err)
	}
	in.Import(file)
}

func (in *install) bearer(username string) http.Header {
	return http.Header{"Authorization": {"Bearer " + in.lms.Bearer(username)}}
}

package directory

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"course-access-gateway/internal/localpg/pgtest"
	"course-access-gateway/internal/store"
	h "course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// site is a migrated database.
type site struct {
	*testing.T
	db  *store.Store
	url string
}

func newSite(t *testing.T) site {
	t.Helper()
	s := site{T: t, url: pgtest.URL(t)}
	var err error
	if s.db, err = store.Open(s.url, 4); err == nil {
		t.Cleanup(s.db.Close)
		err = s.db.Migrate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (s site) load(text string) Summary {
	s.Helper()
	sum, err := Import(s.Context(), s.db, strings.NewReader(text))
	if err != nil {
		s.Fatalf("import %.200q: %v", text, err)
	}
	return sum
}

func (s site) has(query, want string) {
	s.Helper()
	if got := h.Query(s, s.url, query); got != want {
		s.Errorf("%s\n got: %s\nwant: %s", query, got, want)
	}
}

const sample = `{
"organizations": [{"short_name": "Blue", "uuid": "3f2b8c1e-6a4d-4e9b-8c57-b10e00000001", "host": "blue.example.com"}, {"short_name": "Red"}],
"users": [{"id": 1, "username": "zoe", "name": "Zoë 王 😀", "email": "zoe@corp.example", "is_active": true, "is_superuser": true, "organization": "Blue"}],
"courses": [{"id": "course-v1:Blue+A+1", "name": "Français", "organization": "Blue"}]
}`

func TestFilesAsPeopleSaveThemReadAlike(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.load(sample)
	s.has(`SELECT username, name, active, staff FROM users`, "zoe Zoë 王 😀 true true")
	before := h.Dump(t, s.url)
	forms := []string{
		"\uFEFF" + sample, "\uFEFF\uFEFF" + sample, strings.ReplaceAll(sample, "\n", "\r\n") + "\r\n\x1a",
		`{"Courses": [{"ID": " course-v1:Blue+A+1+branch@draft ", "Name": "Français ", "organization": "BLUE"}],
		  "USERS": [{"id": "1", "username": "zoe", "name": "Zo\u00eb 王 \ud83d\ude00", "email": " zoe@corp.example", "is_active": 1, "is_superuser": "TRUE"}],
		  "organizations": [{"short_name": "Blue", "uuid": "3F2B8C1E6A4D4E9B8C57B10E00000001", "host": "Blue.Example.com"}]}`,
	}
	for _, enc := range []encoding.Encoding{
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		text, _ := enc.NewEncoder().String(sample)
		forms = append(forms, text)
	}
	for _, form := range forms {
		if sum := s.load(form); sum.Users.Read != 1 || sum.Courses.Read != 1 || h.Dump(t, s.url) != before {
			t.Errorf("%.60q was read differently:\n%s", form, sum)
		}
	}
}

func TestBadFilesAreExplainedAndChangeNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.load(sample)
	before := h.Dump(t, s.url)
	users := func(records string) string {
		return `{"users": [{"id": 7, "username": "fine"},` + "\n" + records + `]}`
	}
	for text, want := range map[string]string{
		``:                      "ends too soon",
		`[]`:                    "one JSON object",
		`{"people": [{}]}`:      "no records",
		`{"users": {}}`:         `"users" must be a list`,
		`{"users": []} {}`:      "goes on after",
		sample[:len(sample)-20]: "ends too soon, in courses, record 1",

		users(`{"id": 8,}`):                                        "in users, record 2 (line 2)",
		users(`8`):                                                 "record 2: it must be an object",
		users(`{}`):                                                "record 2: id is missing; username is missing",
		users(`{"id": 1.5, "username": "a"}`):                      `record 2 ("a"): id must be`,
		users(`{"id": 7, "username": "a"}`):                        "record 1 has the id 7 too",
		users(`{"id": 8, "username": "FINE"}`):                     "record 1 has the username fine too",
		users(`{"id": 8, "username": "a", "email": 5}`):            "email must be text",
		users(`{"id": 8, "username": "a", "is_staff": "perhaps"}`): "is_staff must be true or false",
		users(`{"id": 8, "username": "a", "name": "\u0000"}`):      "null character",
		users(`{"id": 8, "username": "a", "Id": 9}`):               `"id" is given twice`,
		users("{\"id\": 8, \"username\": \"zo\xeb\"}"):             "save the file as UTF-8",
		users(`{"name": "` + strings.Repeat("x", 2<<20) + `"}`):    "larger than 1 MiB",
		users(`{"name": ` + strings.Repeat("[", 20_000) + `}`):     "not valid JSON",

		`{"courses": [{"id": "Python 101"}]}`:                                                        `record 1 ("Python 101"): id must be a course key`,
		`{"courses": [{"id": "a/b/c", "organization": "Green"}]}`:                                    `the organization "Green" is neither`,
		`{"organizations": [{"short_name": "G", "uuid": "12"}]}`:                                     "not a uuid",
		`{"organizations": [{"short_name": "G", "host": "https://g.example/"}]}`:                     "host must be a name",
		`{"organizations": [{"short_name": "G", "host": "blue.example.com"}]}`:                       `belongs to "Blue"`,
		`{"organizations": [{"short_name": "Red", "uuid": "3f2b8c1e-6a4d-4e9b-8c57-b10e00000001"}]}`: "another has the uuid",
	} {
		if _, err := Import(t.Context(), s.db, strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.100q: got %v, want %q", text, err, want)
		}
	}
	if h.Dump(t, s.url) != before {
		t.Error("a bad file changed the database")
	}
}

func TestAnImportMovesWhatItNamesAndLeavesTheRest(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.load(sample)
	s.has(`WITH g AS (INSERT INTO groups SELECT 1, id, 'G', '' FROM organizations WHERE short_name = 'Blue' RETURNING organization_id AS org),
		m AS (INSERT INTO memberships (organization_id, user_id, group_id) SELECT org, 1, 1 FROM g),
		l AS (INSERT INTO links (organization_id, course_key, group_id) SELECT org, 'course-v1:Blue+A+1', 1 FROM g)
		INSERT INTO organization_hosts SELECT 'by-hand.example.com', org FROM g`, "")
	const grants = `SELECT (SELECT count(*) FROM memberships), (SELECT count(*) FROM links)`

	sum := s.load(`{"organizations": [{"short_name": "Red", "host": "blue.example.com"},
			{"short_name": "Navy", "uuid": "3f2b8c1e-6a4d-4e9b-8c57-b10e00000001", "host": "navy.example.com"}],
		"users": [{"id": 1, "username": "zoe", "is_staf": true}], "courses": [{"id": "course-v1:Blue+A+1"}, {"id": "course-v1:red+B+1"}]}`)
	if !strings.Contains(sum.String(), `ignored "is_staf" in users`) {
		t.Errorf("the summary does not name the unknown field:\n%s", sum)
	}
	s.has(`SELECT host, short_name FROM organization_hosts JOIN organizations o ON o.id = organization_id ORDER BY host COLLATE "C"`,
		"blue.example.com Red\nby-hand.example.com Navy\nnavy.example.com Navy")
	s.has(`SELECT key, name, short_name FROM courses JOIN organizations o ON o.id = organization_id ORDER BY key`,
		"course-v1:Blue+A+1 Français Navy\ncourse-v1:red+B+1  Red")
	s.has(grants, "1 1")

	s.load(`{"users": [{"id": 1, "username": "zoe", "organization": "Red"}], "courses": [{"id": "course-v1:Blue+A+1", "organization": "Red"}]}`)
	s.has(grants, "0 0")
}

func TestAFileOfSeveralBatchesFillsASingleSite(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	records := make([]string, 2*batchSize+1)
	for i := range records {
		records[i] = fmt.Sprintf(`{"id": %d, "username": "u%[1]d", "organization": null, "is_org_admin": %v}`, i+1, i == 0)
	}
	s.load(`{"users": [` + strings.Join(records, ",") + `]}`)
	s.has(`SELECT count(*), sum(org_admin::int) FROM users JOIN organizations o ON o.id = organization_id AND implicit`, fmt.Sprint(len(records), " 1"))
}

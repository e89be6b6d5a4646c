package roster

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

var intoOne = Options{Group: &store.Group{ID: 1, Name: "Sales"}}

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// people gives each entry's address, ~username, group and end.
func people(l *List) string {
	var all []string
	for _, e := range l.entries {
		text := e.email + " " + strings.TrimSuffix("~"+e.username, "~") + " " + e.group
		if e.expiresAt != nil {
			text += " " + e.expiresAt.Format(time.RFC3339)
		}
		if e.badDate != nil || e.spilled {
			text += " BAD"
		}
		all = append(all, strings.Join(strings.Fields(text), " "))
	}
	return strings.Join(all, "; ")
}

// wantRead requires these people, or else a refusal, and that the warnings or the refusal say each of said.
func wantRead(t *testing.T, data string, o Options, want string, said ...string) {
	t.Helper()
	l, err := Read([]byte(data), o)
	got, words := "refused", fmt.Sprint(err)
	if err == nil {
		got, words = people(l), fmt.Sprint(l.warnings)
	}
	if got != want {
		t.Errorf("%.300q\n got %s\nwant %s\nsaid %s", data, got, want, words)
	}
	for _, text := range said {
		if !strings.Contains(words, text) {
			t.Errorf("%.300q: %s does not say %q", data, words, text)
		}
	}
}

func encode(t *testing.T, enc encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := enc.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	const clean = "email,group,expires_at\nann@x.org,Café €,2031-01-02\nbob@x.org,Équipe,\n"
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, file := range map[string]struct {
		text     string
		ann, bob int
	}{
		"clean":              {clean, 2, 3},
		"byte-order mark":    {"\ufeff" + with("email", `"email"`), 2, 3},
		"UTF-16":             {encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with(",", "\t", "\n", "\r\n")), 2, 3},
		"UTF-16 big-endian":  {encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean), 2, 3},
		"UTF-16LE unmarked":  {encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean), 2, 3},
		"UTF-16BE unmarked":  {encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean), 2, 3},
		"UTF-32":             {encode(t, utf32.UTF32(utf32.BigEndian, utf32.UseBOM), clean), 2, 3},
		"Windows-1252":       {encode(t, charmap.Windows1252, clean), 2, 3},
		"one stray byte":     {with("É", "\xc9"), 2, 3},
		"CR":                 {with("\n", "\r"), 2, 3},
		"CR CR LF":           {with("\n", "\r\r\n"), 2, 3},
		"no last line end":   {strings.TrimSpace(clean), 2, 3},
		"DOS end of file":    {clean + "\x1a", 2, 3},
		"semicolons":         {with(",", ";"), 2, 3},
		"bars":               {with(",", "|"), 2, 3},
		"sep line":           {"\ufeffsep=^\r\n" + with(",", "^"), 3, 4},
		"title":              {"Members, by group; 2031\n\n" + with(",", ";"), 4, 5},
		"empty rows":         {with("\nbob", "\n\n , ,\n\u00a0\nbob") + ",,\n", 2, 6},
		"spaces and quotes":  {with(",Café €,", `, "Café €" , `, "bob@x.org", "\u200bbob@x.org\u00a0"), 2, 3},
		"headings as words":  {with("email,group,expires_at", " E-mail *,Group Name,Expires At (UTC)"), 2, 3},
		"trailing separator": {with("02\n", "02,,\n"), 2, 3},
		"other columns": {"Notes,expires_at,GROUP,Email (manager),email\n\"two\r\nlines\",2031-01-02,Café €,no,ann@x.org\n" +
			"\"Bob\" is 6\" tall,,Équipe,no,bob@x.org", 2, 4},
	} {
		t.Run(name, func(t *testing.T) {
			l, err := Read([]byte(file.text), Options{})
			if err != nil {
				t.Fatal(err)
			}
			same(t, people(l), "ann@x.org Café € 2031-01-02T00:00:00Z; bob@x.org Équipe")
			same(t, []int{l.entries[0].line, l.entries[1].line}, []int{file.ann, file.bob})
		})
	}
}

func TestListsThatOtherSystemsExport(t *testing.T) {
	const anna, ben = "anna.alder@northwind.example", "ben.alder@northwind.example"
	const end = " Contoso 2031-03-04T00:00:00Z"
	for name, want := range map[string][]string{
		"bare-list.txt":                 {anna + "; " + ben},
		"calc.ods":                      {anna + " Contoso"},
		"crm-report.csv":                {anna, "footers: 5, 6, 7, 8, 9.", "“First Name”, “Last Name”, “Account Name”"},
		"edx-cohort.csv":                {anna + "; ~benalder_northwind", "“cohort”"},
		"edx-profile.csv":               {anna + " ~annaalder_northwind; " + ben + " ~benalder_northwind", "“mailing_address”"},
		"end-date-heading.csv":          {anna + " Northwind 2027-12-31T00:00:00Z; " + ben + " Northwind 2027-12-31T00:00:00Z"},
		"entra-template.csv":            {anna + "; " + ben},
		"filtered.xlsx":                 {anna + end + "; " + ben + end, "hidden or filtered out", "(lines 3)"},
		"google-admin-members.csv":      {anna, "“Group Email [Required]”"},
		"google-groups.csv":             {anna, "“Email status”"},
		"html.xls":                      {anna + " Contoso"},
		"leading-zeros.xlsx":            {"~00123 A"},
		"okta-report.csv":               {anna + " ~" + anna},
		"outlook.txt":                   {anna + "; " + ben},
		"two-sheets-other-heading.xlsx": {anna + end, "“More” was not used, although it lists people"},
	} {
		data, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			t.Fatal(err)
		}
		t.Run(name, func(t *testing.T) { wantRead(t, string(data), intoOne, want[0], want[1:]...) })
	}
}

func TestPeopleAreFoundByWhatTheCellsHold(t *testing.T) {
	for _, file := range []string{
		// Lists.
		"a@x.org,b@x.org", "a@x.org; b@x.org;", "a@x.org b@x.org", "a@x.org\tb@x.org\n", "a@x.org,\nb@x.org", "a@x.org;\nb@x.org;\n",
		"- a@x.org\n- b@x.org", "1. a@x.org\n2. b@x.org", "\"a@x.org\"\n\"b@x.org\"", "'a@x.org', 'b@x.org'", "```\na@x.org\nb@x.org\n```",
		"# ours\na@x.org\n# c@x.org\nb@x.org", "a@x.org\nb@x.org\n\nKind regards", "Email\na@x.org, b@x.org", "Members, by name\n\na@x.org\nb@x.org",
		"Teilnehmer\na@x.org\nb@x.org", "a@x.org\nb@x.org\n(2 rows)",
		// Mail programs.
		`"Lee, Ann" <a@x.org>, Bob O'Neil <b@x.org>`, "Lee, Ann <a@x.org>\nRoe, Bob, PhD <b@x.org>", "Ann (a@x.org); Bob [mailto:b@x.org]",
		"From: Jo <jo@x.org>\nTo: Ann <a@x.org>\nCc: b@x.org\nSubject: Course", "a@x.org <a@x.org>; 'b@x.org' <b@x.org>", "a@x.org<mailto:a@x.org>; b@x.org",
		"Ann <a@x.org>, b@x.org", "a@x.org (Ann), b@x.org (Bob)", "Email\nLee, Ann <a@x.org>\nRoe, Bob <b@x.org>",
		`"Ann <a@x.org>; Roe, Bob <b@x.org>"`,
		// Tables.
		"```csv\na@x.org,Ann\nb@x.org,Bob\n```", "Members\na@x.org,Ann\nb@x.org,Bob",
		"Ann,Lee,a@x.org\nBob,Roe,b@x.org", "a@x.org\tAnn Lee\nb@x.org\tBob Roe", "Lee, Ann;a@x.org\nRoe, Bob;b@x.org",
		"Vorname;Nachname;E-Mail-Adresse\nAnn;Lee;a@x.org\nBob;Roe;b@x.org\nSumme;2;", "氏名,メールアドレス\n李,a@x.org\n王,b@x.org", "الاسم,عنوان\nأ,a@x.org\nب,b@x.org",
		"| Name | Email |\n|---|---|\n| Ann | a@x.org |\n| Bob | b@x.org |", "Email,Name\na@x.org,Ann\nEmail,Name\nb@x.org,Bob\nTotal,2",
		"Report,Staff\nExported by,jo@x.org\n\nName,Contact\nAnn,a@x.org\nBob,b@x.org\n\nGenerated by:,jo@x.org",
		"Person,,Reach\nFirst,Last,Work email\nAnn,Lee,a@x.org\nBob,Roe,b@x.org", "Company,Email\nTotal,a@x.org\nCount Inc,b@x.org",
		"Work email,Login\na@x.org,A@x.org\nb@x.org,b@x.org", "Mail,Contact\nyes,a@x.org\nno,b@x.org", "Email (work);Name\na@x.org;Ann\nb@x.org;Bob",
		// Entra, Google, Okta and Outlook.
		"userPrincipalName,displayName,mail,accountEnabled,alternateEmailAddress\nann@t.onmicrosoft.com,Ann,a@x.org,True,p@y.org\n" +
			"b_x.org#EXT#@t.onmicrosoft.com,Bob,,True,\nc@x.org,Cy,c@x.org,False,",
		"id,userPrincipalName,displayName,objectType\n1,a@x.org,Ann,user\n2,,Printers,group\n3,b@x.org,Bob,user",
		"version:v1.0\nMember object ID or user principal name [memberObjectIdOrUpn] Required\nExample: 9832aad8-e4fe\na@x.org\nb@x.org",
		"First Name [Required],Email Address [Required],Status [READ ONLY],Recovery Email,Manager Email\n" +
			"Ann,a@x.org,Active,p@y.org,m@x.org\nCy,c@x.org,Suspended,,m@x.org\nBob,b@x.org,Active,,m@x.org",
		"Name,E-mail 1 - Value,E-mail 2 - Value\nAnn,a@x.org ::: p@y.org,q@y.org\nPizza,,\nBob,b@x.org,",
		"Primary email,Secondary email,Status\na@x.org,p@y.org,LOCKED_OUT\nc@x.org,,DEPROVISIONED\nb@x.org,,PASSWORD_EXPIRED",
		"First Name,E-mail Address,E-mail Display Name,E-mail 2 Address\nAnn,a@x.org,Ann (a@x.org),p@y.org\nTaxi,,,\nBob,b@x.org,Bob (b@x.org),",
	} {
		wantRead(t, file, intoOne, "a@x.org; b@x.org")
	}
	for file, want := range map[string]string{
		"a@x.org, b@x.org, c@x.org,\nd@x.org":              "a@x.org; b@x.org; c@x.org; d@x.org",
		"To: a@x.org; b@x.org\nCc: c@x.org; d@x.org":       "a@x.org; b@x.org; c@x.org; d@x.org",
		"Ann <a@x.org>; Bob Roe":                           "a@x.org; Bob Roe",
		"Email\na@x.org\n#N/A\n#REF!":                      "a@x.org; #N/A; #REF!",
		"Email,Status\na@x.org,Not enrolled":               "a@x.org",
		"username,group,a,b,c\n\nann,Sales\n\nTotal,Sales": "~ann Sales; ~Total Sales",
		"ann\nbob":                                          "~ann; ~bob",
		"ann\nb@x.org\ncy":                                  "~ann; b@x.org; ~cy",
		"Username;E-Mail-Adresse\nhr1;a@x.org":              "a@x.org ~hr1",
		"Username,Manager email\nann,m@x.org":               "~ann",
		"username,group,Work email\nann,Sales,p@y.org":      "~ann Sales",
		"Name,E-Mail-Adresse\n":                             "",
		"Ann <a@x.org>; Bob; Cy <c@x.org>":                  "a@x.org; Bob; c@x.org", // which the plan refuses, as it does those below
		"a@x\nb.x.org y\nc@x.org":                           "a@x; b.x.org y; c@x.org",
		"Name,Email\nAnn,a@x.org\nBob,":                     "a@x.org; ",
		"Name,Email,Manager\nAnn,,m@x.org":                  "",
		"Name,Email\nAnn,\"a@x.org, Bob <b@x.org>\"":        "a@x.org, Bob <b@x.org>",
		"email,group\na@x.org,Sales, Europe":                "a@x.org Sales BAD",
		"email,group\na@x.org,Sales\n\n,Sales\nb@x.org,Ops": "a@x.org Sales; Sales; b@x.org Ops",
	} {
		wantRead(t, file, intoOne, want)
	}
}

func TestWhatIsUnclearIsAsked(t *testing.T) {
	const two = "Name,Work email,Personal email,Leaves,Group\nAnn,a@x.org,p@y.org,2031-12-31,Night shift\nBob,b@x.org,,,Day shift"
	for file, said := range map[string]string{
		two:                                "“Work email”, “Personal email”. Choose one (email_column)",
		"a@x.org,m@x.org\nb@x.org,m@x.org": "“A”, “B”",
		"a@x.org,m@x.org\nb@x.org,":        "“A”, “B”",
		"Employee,Manager\nA <a@x.org>,M <m@x.org>":        "“Employee”, “Manager”",
		"Name,Manager email\nAnn,m@x.org":                  "may not be the members’ own",
		"Name,Email (manager)\nAnn,m@x.org":                "may not be the members’ own",
		"title\nemail;group;E-Mail\n":                      "line 2: Two columns are headed “email”",
		"Email,End date,Valid until\na@x.org,,":            "“End date”, “Valid until”",
		"Email,Expires (IST)\na@x.org,2031-01-01":          "“Expires (IST)” names a time zone",
		"First name,Last name\nAnn,Lee":                    "No people were found",
		"Ann Lee\nBob Roe":                                 "No people were found",
		"\ufeff \r\n":                                      "The file is empty",
		"Email,Note\na@x.org,\"open\nb@x.org,":             "never closed",
		"email,group\n" + strings.Repeat("a\n", MaxRows+1): "Split it",
	} {
		wantRead(t, file, intoOne, "refused", said)
	}
	wantRead(t, "a@x.org", Options{}, "refused", "group=<id>")
	choose := func(columns map[Role]string) Options { return Options{Group: intoOne.Group, Columns: columns} }
	for _, email := range []string{"work E-mail", "B", "2"} {
		wantRead(t, two, choose(map[Role]string{Email: email, ExpiresAt: "Leaves", Group: NoColumn}),
			"a@x.org 2031-12-31T00:00:00Z; b@x.org", "not used: “Name”, “Personal email”, “Group”.")
	}
	wantRead(t, two, choose(map[Role]string{Email: "Mobile"}), "refused", "no column “Mobile”")
	wantRead(t, "m@x.org,a@x.org\nm@x.org,b@x.org", choose(map[Role]string{Email: "B"}), "a@x.org; b@x.org")
	for _, username := range []string{"Login", "2"} {
		wantRead(t, "Name,Login\nAnn Lee,ann", choose(map[Role]string{Username: username}), "~ann")
	}
}

func TestEndsAndStatuses(t *testing.T) {
	for heading, want := range map[string]string{
		"Valid until": "2031-12-31T17:00:00Z", "End Date (UTC)": "2031-12-31T17:00:00Z", "Gültig bis (MEZ)": "2031-12-31T16:00:00Z",
		"Expires (America/New_York)": "2031-12-31T22:00:00Z", "End date UTC+2": "2031-12-31T15:00:00Z", "expires_at_cet": "2031-12-31T16:00:00Z",
	} {
		wantRead(t, "Email,"+heading+"\na@x.org,2031-12-31 17:00\nb@x.org,Never", intoOne, "a@x.org "+want+"; b@x.org")
	}
	wantRead(t, "Email,End date (dd/mm/yyyy)\na@x.org,03/04/2031", intoOne, "a@x.org 2031-04-03T00:00:00Z")
	wantRead(t, "Email,Expires,End date\na@x.org,,2031-01-01", intoOne, "a@x.org", "not used: “End date”")
	wantRead(t, "Email,Expires\na@x.org,31/01/2031\nb@x.org,1/31/2031", intoOne,
		"a@x.org 2031-01-31T00:00:00Z; b@x.org 2031-01-31T00:00:00Z", "mixes two date orders", "on line 2", "on line 3")

	wantRead(t, "Email,Employment status,MFA status\na@x.org,Active,Disabled\nc@x.org,Terminated - voluntary,\nnonsense,INACTIVE,\n"+
		"d@x.org,Deleted.,\ne@x.org,Not active,\nf@x.org,T - Terminated,\nb@x.org,On leave,", intoOne,
		"a@x.org; b@x.org", "has left: 5 (lines 3, 4, 5, 6, 7)", "taken for active: “On leave”")
	wantRead(t, "Email,Active,Deleted\na@x.org,1,no\nc@x.org,0,no\nd@x.org,TRUE,TRUE\nb@x.org,,", intoOne, "a@x.org; b@x.org")
	wantRead(t, "email,status\na@x.org,expired\nb@x.org,waiting", intoOne, "a@x.org; b@x.org", "[]")
}

// book makes a workbook. Each sheet is its name, and then rows.
func book(t testing.TB, sheets ...[][]any) string {
	t.Helper()
	f := excelize.NewFile()
	for _, s := range sheets {
		name := s[0][0].(string)
		_, err := f.NewSheet(name)
		for i, row := range s[1:] {
			err = errors.Join(err, f.SetSheetRow(name, fmt.Sprint("A", i+1), &row))
		}
		if err := errors.Join(err, f.SetSheetVisible(name, name != "Hidden")); err != nil {
			t.Fatal(err)
		}
	}
	data, err := f.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return data.String()
}

func TestSheets(t *testing.T) {
	notes := [][]any{{"Read me"}, {"Fill in the next sheet"}}
	ours := func(name string) [][]any { return [][]any{{name}, {"email", "group"}, {"a@x.org", "Sales"}} }
	theirs := [][]any{{"More"}, {"Work email"}, {"b@x.org"}}
	wantRead(t, book(t, notes, ours("Hidden"), ours("Members")), intoOne, "a@x.org Sales", "not used: “Hidden”, “Read me”")
	wantRead(t, book(t, notes, theirs), intoOne, "b@x.org")
	wantRead(t, book(t, ours("Last year"), ours("Members")), intoOne, "refused", "“Last year” and “Members”")
	both := book(t, theirs, ours("Members"))
	wantRead(t, both, Options{Group: intoOne.Group, Sync: true}, "refused", "“Members” and “More”")
	wantRead(t, both, Options{Group: intoOne.Group, Sync: true, Sheet: "more"}, "b@x.org", "not used: “Sheet1”, “Members”")
	wantRead(t, both, Options{Sheet: "Less"}, "refused", "no sheet “Less”")

	for _, line := range [][]any{{"Ann <a@x.org>; Roe, Bob <b@x.org>"}, {"Ann <a@x.org>; Roe", "Bob <b@x.org>"}, {"a@x.org", "b@x.org"}} {
		wantRead(t, book(t, [][]any{{"S"}, line}), intoOne, "a@x.org; b@x.org")
	}

	day := time.Date(2031, 3, 4, 0, 0, 0, 0, time.UTC)
	wantRead(t, book(t, [][]any{{"S"}, {"Email", "End date (CET)"}, {"a@x.org", day}, {"b@x.org", "31/12/2031"}}), intoOne,
		"a@x.org 2031-03-03T23:00:00Z; b@x.org 2031-12-30T23:00:00Z", "may mix two date orders")
}

func TestTypedTextHasNoHeadingOrFooter(t *testing.T) {
	same(t, people(Typed("email, a@x.org\r\nb@x.org c@x.org;total\n", *intoOne.Group, nil)), "~email; a@x.org; b@x.org; c@x.org; ~total")
	same(t, people(Typed("Lee, Ann <a@x.org>; Bob", *intoOne.Group, nil)), "a@x.org; Bob")
}

func TestOneLetterApart(t *testing.T) {
	for other, want := range map[string]bool{
		"gmial.com": true, "gmai.com": true, "gmaill.com": true, "gmail.con": true, "gmail.com": false, "gmial.con": false, "": false,
	} {
		same(t, oneLetterApart(other, "gmail.com"), want)
	}
}

func FuzzRead(f *testing.F) {
	names, _ := filepath.Glob("testdata/*.[ct]*")
	for _, name := range names {
		data, _ := os.ReadFile(name)
		f.Add(data, "")
	}
	f.Add([]byte("a;b;End date (CET)\nx;a@x.org;1/31/2031\n\nTotal"), "B")
	f.Fuzz(func(t *testing.T, data []byte, column string) {
		l, err := Read(data, Options{Group: intoOne.Group, Columns: map[Role]string{Email: column}})
		if bad, ok := errors.AsType[*BadFile](err); err != nil && (!ok || bad.Count == 0) {
			t.Fatalf("got %v, want people or a message", err)
		}
		if err == nil && l.Len() > len(data) {
			t.Errorf("%d people in %d bytes", l.Len(), len(data))
		}
		Typed(string(data), *intoOne.Group, nil)
		sheet.CalendarOf(column)
	})
}

func BenchmarkReadWorkbook(b *testing.B) {
	rows := [][]any{{"S"}, {"email", "group", "expires_at"}}
	for i := range 100_000 {
		rows = append(rows, []any{fmt.Sprint("learner", i, "@example.com"), "Sales", 47910})
	}
	data := []byte(book(b, rows))
	for b.Loop() {
		if _, err := Read(data, Options{}); err != nil {
			b.Fatal(err)
		}
	}
}

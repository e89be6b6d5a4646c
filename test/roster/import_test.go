package roster_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"mime/multipart"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/sheet"
	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

const importPath = "memberships/import/"

func TestImportAppliesAtOnce(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	sales, _ := s.Group("Sales", api.Python), s.Group("Équipe", api.SQL)
	for _, user := range []int{api.Ali, api.Mike, api.Zoe} {
		s.Create("memberships", api.Fields{"user": user, "group": sales})
	}
	before, history := s.Members(), s.Get("audit/").Raw
	harness.Equal(t, s.Sees("johnb", api.Python), false)

	const file = "Notes,Expires At, GROUP ,E-mail,Username\n" +
		"stays,,sales,ALI@corp.example,\n" +
		"moves,,E\u0301QUIPE, mike.turner@customer.example ,\n" +
		"gets a date,2099-01-31,Sales,,ZOE\n" +
		"joins,,Sales,John Baldwin <john@community.example>,hr-0042\n" +
		"twice,,Sales,mailto:john@community.example,\n" +
		"unknown,2099-01-31T17:00:00+01:00,Sales,New@corp.example,\n" +
		"inactive,,Sales,ivy@corp.example,\n" +
		"another organization's,,Sales,rosa@factory.example,\n"
	const report = "added 1, moved 1, updated 1, unchanged 2, waiting 3"
	for _, dry := range []string{"?dry_run=true", "?dry_run=1", "?dry_run"} {
		harness.Equal(t, s.Load(dry, file), report)
	}
	for _, slip := range []string{"?dry_run=ture", "?dry-run=true", "?date_order=ymd"} {
		s.Send(http.StatusBadRequest, http.MethodPost, importPath+slip, "text/csv", file)
	}
	harness.Equal(t, s.Members(), before)
	harness.Equal(t, s.Get("audit/").Raw, history)

	harness.Equal(t, s.Load("", file), report)
	api.Lines(t, s.Members(), "ali | Sales", "Mike | Équipe", "zoe | Sales | 2099-01-31T00:00:00Z", "johnb | Sales",
		"New@corp.example | Sales | 2099-01-31T16:00:00Z", "ivy@corp.example | Sales", "rosa@factory.example | Sales")
	harness.Equal(t, []bool{s.Sees("johnb", api.Python), s.Sees("Mike", api.Python), s.Sees("Mike", api.SQL), s.Sees("rosa", api.Python)}, []bool{true, false, true, false})

	history = s.Get("audit/").Raw
	harness.Equal(t, s.Load("", file), "unchanged 5, waiting 3")
	harness.Equal(t, s.Get("audit/").Raw, history)

	// Without the column an expiry stays, and an empty cell removes it.
	harness.Equal(t, s.Load("", "email,group\nzoe@corp.example,Équipe\nnew@corp.example,Équipe"), "moved 1, waiting 1")
	api.Lines(t, s.Members()[2:5], "zoe | Équipe | 2099-01-31T00:00:00Z", "johnb | Sales", "New@corp.example | Équipe | 2099-01-31T16:00:00Z")
	harness.Equal(t, s.Load("", "username,group,expires_at\nzoe,Équipe,"), "updated 1")
	harness.Equal(t, s.Members()[2], "zoe | Équipe")
}

func TestEachBadRowIsNamedAndNothingChanges(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	s.Group("Sales")
	s.Group("Support")
	one, other := s.Group("Twins"), s.Group("twins")
	s.Red().Group("Welders")
	s.Sync(api.Account(900, "ali2", "Zoe@corp.example", true))
	const file = "Members\n\nemail,group,expires_at,username\n" +
		"ali@corp.example,Sales\n" +
		"ali@corp.example,Support\n" +
		"ali@corp.example,Sales,2099-01-01\n" +
		"not an address,Welders,03/04/2099\n" +
		"\n" +
		"a@corp.example,TWINS,soon\n" +
		",Sales,,rosa\n" +
		",Sales\n" +
		"b@corp.example\n" +
		"c@corp.example,Sales,,Mike\n" +
		"zoe@corp.example,Sales\n" +
		"d@corp.example,Sales,,,Europe\n" +
		"e\x00f@corp.example,Sales\n"
	for _, query := range []string{"?dry_run=true", ""} {
		api.Lines(t, s.Refused(query, file),
			"5 | Line 4 puts “ali@corp.example” in another group. A learner can have only one, unless the organization allows several.",
			"6 | Line 4 gives “ali@corp.example” another expiry in this group.",
			"7 | “not an address” is not an e-mail address. No group is named “Welders”. "+
				"The date “03/04/2099” is ambiguous: it could be 2099-04-03 or 2099-03-04. Write it in one of those ways.",
			fmt.Sprintf("9 | The name “TWINS” is ambiguous: several groups have it. Rename one, or give its id (%d, %d) in a column “group_id”. ", one, other)+
				"“soon” is not a date. Write it as 2031-12-31 or 2031-12-31T17:00:00Z.",
			"10 | No account has the username “rosa”. Give an e-mail address, which can wait for its account.",
			"11 | The e-mail address or username is missing.",
			"12 | The group is missing.",
			"13 | The account “Mike” does not have the address “c@corp.example”. Correct or empty one of them.",
			"14 | The address “zoe@corp.example” is ambiguous: several accounts have it. Give the username too.",
			"15 | The row has more cells than the header. Put a value that holds the separator in quotation marks.",
			"16 | “e\x00f@corp.example” is not an e-mail address.")
	}
	api.Lines(t, s.Refused("", ""), "The file is empty.")
	api.Lines(t, s.Refused("", "ali@corp.example,Sales"), "The file has no column “group”. Add one, or choose the group for the whole file (group=<id>).")
	api.Lines(t, s.Members())

	harness.Equal(t, s.Load("?date_order=mdy", fmt.Sprint("email,username,group,group_id,expires_at\nzoe@corp.example,zoe,Twins,", other, ",03/04/2099")), "added 1")
	api.Lines(t, s.Members(), "zoe | twins | 2099-03-04T00:00:00Z")
}

// form returns the type and body of an upload.
func form(t testing.TB, file string, more ...string) (contentType, body string) {
	t.Helper()
	var buf bytes.Buffer
	w := multipart.NewWriter(&buf)
	part, err := w.CreateFormFile("upload", "members")
	harness.Must(t, err)
	_, err = part.Write([]byte(file))
	harness.Must(t, err)
	for i := 0; i < len(more); i += 2 {
		harness.Must(t, w.WriteField(more[i], more[i+1]))
	}
	harness.Must(t, w.Close())
	return w.FormDataContentType(), buf.String()
}

func workbook(t testing.TB, cells ...[]any) string {
	t.Helper()
	f := excelize.NewFile()
	for i, row := range cells {
		harness.Must(t, f.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	buf, err := f.WriteToBuffer()
	harness.Must(t, err)
	return buf.String()
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	s.Group("Café, Bar")
	const clean = "email;group;expires_at\r\nali@corp.example;Café, Bar;2099-03-04\r\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, ";", "\t"))
	harness.Must(t, err)
	windows, err := charmap.Windows1252.NewEncoder().String("sep=;\r\nOur members\r\n;;\r\n" + clean)
	harness.Must(t, err)
	xlsx := workbook(t, []any{"Our members"}, nil, []any{"Group", "E-mail", "Expires at"},
		[]any{"Café, Bar", "ali@corp.example", time.Date(2099, 3, 4, 0, 0, 0, 0, time.UTC)})
	for name, file := range map[string]string{"UTF-8": "\ufeff" + clean, "UTF-16": utf16, "Windows-1252": windows, "xlsx": xlsx} {
		formType, formBody := form(t, file)
		for contentType, body := range map[string]string{"application/vnd.ms-excel": file, "text/csv; charset=utf-8": file, formType: formBody} {
			t.Run(name, func(t *testing.T) {
				s := s.In(t)
				harness.Equal(t, api.Counts(s.Send(http.StatusOK, http.MethodPost, importPath, contentType, body)), "added 1")
				api.Lines(t, s.Members(), "ali | Café, Bar | 2099-03-04T00:00:00Z")
				s.Remove("memberships", s.Get("memberships/").Get("results.0.id").Int())
			})
		}
	}
	contentType, body := form(t, clean, "dry_run", "true")
	harness.Equal(t, api.Counts(s.Send(http.StatusOK, http.MethodPost, importPath, contentType, body)), "added 1")
	s.Send(http.StatusBadRequest, http.MethodPost, importPath, contentType, body[:strings.Index(body, "2099")])
	contentType, body = form(t, clean, "file", clean)
	s.Send(http.StatusBadRequest, http.MethodPost, importPath, contentType, body)
	s.Send(http.StatusUnsupportedMediaType, http.MethodPost, importPath, "application/json", "[]")

	var bomb bytes.Buffer
	z := zip.NewWriter(&bomb)
	_, err = z.CreateRaw(&zip.FileHeader{Name: "xl/sharedStrings.xml", Method: zip.Deflate, UncompressedSize64: 1 << 40})
	harness.Must(t, err)
	harness.Must(t, z.Close())
	for _, file := range []string{bomb.String(), "email,group\n" + strings.Repeat("a\n", roster.MaxRows+1)} {
		s.Send(http.StatusRequestEntityTooLarge, http.MethodPost, importPath, "text/csv", file)
	}
	// The answer comes although the body never does.
	got := harness.Raw(t, s.Gateway.Admin, fmt.Sprintf("POST %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Token %s\r\nContent-Length: %d\r\n\r\n",
		harness.API+importPath, s.Host, s.Token, 2*sheet.MaxBytes))
	harness.Equal(t, got.Status, http.StatusRequestEntityTooLarge)
	api.Lines(t, s.Members())
}

func TestRacingImportsTakeTurns(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	var users []api.Fields
	for i := range 200 {
		users = append(users, api.Account(1000+i, fmt.Sprint("u", i), fmt.Sprint("u", i, "@x.example"), true))
	}
	s.Sync(users...)
	files := make([]string, 4)
	for g := range files {
		s.Group(fmt.Sprint("G", g))
		files[g] = "email,group\n"
		for i := range 300 {
			files[g] += fmt.Sprintf("u%d@x.example,G%d\n", (i+75*g)%300, g)
		}
	}
	reports := make(chan string, len(files))
	var imports sync.WaitGroup
	for _, file := range files {
		imports.Go(func() {
			got, err := harness.Try(s.Request(http.MethodPost, importPath, "text/csv", file))
			reports <- fmt.Sprint(err, got.Status, " ", api.Counts(got))
		})
	}
	imports.Wait()
	tally := map[string]int{}
	for range files {
		tally[<-reports]++
	}
	harness.Equal(t, tally, map[string]int{"<nil> 200 added 200, waiting 100": 1, "<nil> 200 moved 200, waiting 100": 3})
	groups := map[string]int{}
	for _, member := range s.Members() {
		groups[member[strings.Index(member, "|"):]]++
	}
	for _, n := range groups {
		harness.Equal(t, n, 300)
	}
}

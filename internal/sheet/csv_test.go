package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"
)

var options = Options{
	Columns:  []Column{{Names: []string{"email"}}, {Names: []string{"group", "groupname"}}, {Names: []string{"expiresat"}, Date: true}},
	IsHeader: func(has []bool) bool { return has[0] && has[1] },
}

func row(line int, email, group, expires string) Row {
	return Row{Line: line, Cells: []string{email, group, expires}}
}

func wantRows(t *testing.T, data []byte, want ...Row) {
	t.Helper()
	table, err := Read(data, options)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, table.Rows); diff != "" {
		t.Errorf("rows (-want +got):\n%s", diff)
	}
}

// wantError reports whether the refusal is for size.
func wantError(t *testing.T, data []byte, line int, text string) bool {
	t.Helper()
	_, err := Read(data, options)
	e, ok := errors.AsType[*Error](err)
	if !ok || e.Line != line || !strings.Contains(e.Error(), text) {
		t.Fatalf("got %#v, want an error on line %d with %q", err, line, text)
	}
	return e.TooLarge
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
			wantRows(t, []byte(file.text), row(file.ann, "ann@x.org", "Café €", "2031-01-02"), row(file.bob, "bob@x.org", "Équipe", ""))
		})
	}
}

func TestDeclaredCharset(t *testing.T) {
	data := []byte(encode(t, charmap.Windows1251, "email,group\na@x.org,Отдел\n"))
	for charset, want := range map[string]string{"windows-1251": "Отдел", "utf-8": "Îòäåë", "": "Îòäåë"} {
		opts := options
		opts.Charset = charset
		table, err := Read(data, opts)
		if err != nil || table.Rows[0].Cells[1] != want || table.Guessed != (want != "Отдел") {
			t.Errorf("charset %q: got %+v, %v; want %q", charset, table, err, want)
		}
	}
}

func TestAnUnquotedSeparatorIsNoticed(t *testing.T) {
	want := row(2, "a@x.org", "Sales", "")
	want.Spilled = true
	wantRows(t, []byte("email,group\na@x.org,Sales, Europe\n"), want)
}

func TestRefusals(t *testing.T) {
	wantError(t, []byte("\ufeff \r\n"), 0, "empty")
	wantError(t, []byte("\xd0\xcf\x11\xe0\xa1\xb1"), 0, ".xls")
	wantError(t, []byte("title\nemail;group;E-Mail\n"), 2, "Two columns are headed “email”")
	wantError(t, []byte("email,group,note\na@x.org,A,\"open\nb@x.org,B,\n"), 2, "never closed")
	wantError(t, []byte("email,group,note\na@x.org,A,\"open\nb@x.org,B,\"again\n"), 2, "never closed")
	wantError(t, []byte("email,group\n"+strings.Repeat(",", maxColumns)), 2, "columns")
	for _, data := range [][]byte{make([]byte, MaxBytes+1), []byte("email,group\n" + strings.Repeat("a\n", MaxRows+1))} {
		if !wantError(t, data, 0, "Split it") {
			t.Error("not marked as too large")
		}
	}
	for _, text := range []string{"a@x.org,A\n", "email,team\n", strings.Repeat("title\n", maxTitleRows+1) + "email,group\n"} {
		if _, err := Read([]byte(text), options); !errors.Is(err, ErrNoHeader) {
			t.Errorf("%.20q: got %v, want ErrNoHeader", text, err)
		}
	}
}

func TestWhatIsWrittenHasNoFormulaAndReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.StringOfN(rapid.SampledFrom([]rune("=+-@＝'\" ,;\t\n\u00a0aé")), 0, 8, -1).Draw(t, "name")
		var file bytes.Buffer
		w := NewWriter(&file)
		if err := errors.Join(w.Write("email", "group"), w.Write("a@x.org", name), w.Flush()); err != nil {
			t.Fatal(err)
		}
		text, marked := strings.CutPrefix(file.String(), "\ufeff")
		if !marked || !strings.HasSuffix(text, "\r\n") {
			t.Fatalf("%q lacks a byte-order mark or CRLF", file.String())
		}
		for _, separator := range ",;\t" {
			r := csv.NewReader(strings.NewReader(text))
			r.Comma, r.LazyQuotes, r.FieldsPerRecord = separator, true, -1
			records, err := r.ReadAll()
			if err != nil {
				t.Fatal(err)
			}
			for _, record := range records {
				for _, c := range record {
					if strings.IndexAny(strings.TrimSpace(c), "=+-@＝") == 0 {
						t.Fatalf("%q split at %q has the formula %q", text, separator, c)
					}
				}
			}
		}
		table, err := Read(file.Bytes(), options)
		if err != nil || table.Rows[0].Cells[1] != Trim(name) {
			t.Fatalf("%q was written as %q and read as %+v, %v", name, text, table, err)
		}
	})
}

func FuzzRead(f *testing.F) {
	f.Add([]byte("sep=;\nemail;group\n\"a\"\"\";b\n"))
	f.Add(pack(f, sheetXML(header+`<row><c t="s"><v>0</v></c></row>`)))
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := Read(data, options)
		if _, named := errors.AsType[*Error](err); table == nil && !named && !errors.Is(err, ErrNoHeader) {
			t.Errorf("got %v, want a table or a message", err)
		}
	})
}

package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"pgregory.net/rapid"

	"course-access-gateway/test/harness"
)

// shown gives the rows of every sheet, or of text as split at commas: "2: A ann@x.org, B Sales".
func shown(data []byte, charset string) (rows []string, _ error) {
	file, err := Open(data, charset)
	if err != nil {
		return nil, err
	}
	if file.Sheets == nil {
		file.Sheets = file.Splits()[:1]
	}
	for _, s := range file.Sheets {
		if len(file.Sheets) > 1 {
			rows = append(rows, s.Name+map[bool]string{true: " (hidden)"}[s.Hidden])
		}
		for row, err := range s.Rows {
			if err != nil || len(rows) > 1000 {
				return rows, err
			}
			var cells []string
			for _, c := range row.Cells {
				cells = append(cells, strings.TrimSuffix(ColumnName(c.Column)+" "+c.Text()+" = "+c.Date, " = "))
			}
			rows = append(rows, fmt.Sprint(row.Line, map[bool]string{true: " (hidden)"}[row.Hidden], ": ", strings.Join(cells, ", ")))
		}
	}
	return rows, nil
}

func wantRows(t *testing.T, data []byte, want ...string) {
	t.Helper()
	got, err := shown(data, "")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("rows (-want +got):\n%s", diff)
	}
}

// wantError reports whether the refusal is for size.
func wantError(t *testing.T, data []byte, line int, text string) bool {
	t.Helper()
	_, err := shown(data, "")
	e, ok := errors.AsType[*Error](err)
	if !ok || e.Line != line || !strings.Contains(e.Error(), text) {
		t.Fatalf("got %#v, want an error on line %d with %q", err, line, text)
	}
	return e.TooLarge
}

func TestDeclaredCharset(t *testing.T) {
	data, err := charmap.Windows1251.NewEncoder().Bytes([]byte("Отдел"))
	harness.Must(t, err)
	for charset, want := range map[string]string{"windows-1251": "Отдел", "utf-8": "Îòäåë", "": "Îòäåë"} {
		if file, err := Open(data, charset); err != nil || file.Text != want || file.Guessed != (want != "Отдел") {
			t.Errorf("charset %q: got %+v, %v; want %q", charset, file, err, want)
		}
	}
	wantRows(t, append([]byte(`<meta charset="windows-1251"><table><tr><td>`), append(data, "</table>"...)...), "1: A Отдел")
}

func TestTextThatExcelMustNotTakeForANumber(t *testing.T) {
	wantRows(t, []byte(`="00417","=""00418""",="",="a"&"b",'="c"`), `1: A 00417, B 00418, D ="a"&"b", E ="c"`)
}

func TestRefusals(t *testing.T) {
	wantError(t, []byte("email,group,note\na@x.org,A,\"open\nb@x.org,B,\n"), 2, "never closed")
	wantError(t, []byte("email,group,note\na@x.org,A,\"open\nb@x.org,B,\"again\n"), 2, "never closed")
	wantError(t, []byte("email,group\n"+strings.Repeat(",", maxColumns)), 2, "columns")
	if !wantError(t, make([]byte, MaxBytes+1), 0, "Split it") {
		t.Error("not marked as too large")
	}
}

func TestOtherFormatsAreNamed(t *testing.T) {
	for name, data := range map[string][]byte{
		".xls":                 []byte("\xd0\xcf\x11\xe0\xa1\xb1"),
		"PDF":                  []byte("%PDF-1.7\na@x.org\n"),
		"gzip":                 []byte("\x1f\x8b\x08"),
		"JSON":                 []byte("[\n\"a@x.org\",\n\"b@x.org\"\n]"),
		"vCard":                []byte("BEGIN:VCARD\r\nEMAIL:a@x.org\r\n"),
		"XML Spreadsheet 2003": []byte(`<?xml version="1.0"?><Workbook xmlns="urn:x"><Table>`),
		"format XML cannot":    []byte(`<?xml version="1.0"?><users><user>a@x.org</user></users>`),
		"no table":             []byte("<!DOCTYPE html><title>Sign in</title><p>help@x.org"),
		"zip archive":          zipped(t, map[string]string{"members.csv": "a@x.org"}),
		".xlsb":                zipped(t, map[string]string{"_rels/.rels": "", "xl/workbook.bin": ""}),
		"OpenDocument text":    zipped(t, map[string]string{odsContent: "<office:body><office:text/></office:body>"}),
	} {
		t.Run(name, func(t *testing.T) { wantError(t, data, 0, name) })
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
		rows, err := shown(file.Bytes(), "")
		if err != nil || rows[1] != strings.TrimSuffix("2: A a@x.org, B "+Trim(name), ", B ") {
			t.Fatalf("%q was written as %q and read as %q, %v", name, text, rows, err)
		}
	})
}

func wantRowsOrAMessage(t *testing.T, data []byte) {
	t.Helper()
	_, err := shown(data, "")
	if _, named := errors.AsType[*Error](err); err != nil && !named {
		t.Errorf("got %v, want rows or a message", err)
	}
}

func FuzzText(f *testing.F) {
	f.Add([]byte("sep=;\nemail;group\n\"a\"\"\";b\n"))
	f.Add([]byte(page))
	f.Fuzz(wantRowsOrAMessage)
}

package sheet

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"course-access-gateway/test/harness"
)

func save(t testing.TB, f *excelize.File) []byte {
	t.Helper()
	buf, err := f.WriteToBuffer()
	harness.Must(t, err)
	return buf.Bytes()
}

func addSheet(t *testing.T, f *excelize.File, name string, rows map[string][]any) {
	t.Helper()
	_, err := f.NewSheet(name)
	harness.Must(t, err)
	for at, values := range rows {
		harness.Must(t, f.SetSheetRow(name, at, &values))
	}
}

func TestWorkbookAsPeopleMakeIt(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		f := excelize.NewFile()
		harness.Must(t, f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		addSheet(t, f, "Read me", map[string][]any{"A1": {"Fill in the next sheet"}})
		addSheet(t, f, "Last year", map[string][]any{"A1": {"email", "group"}, "A2": {"old@x.org", "Old"}})
		addSheet(t, f, "Members", map[string][]any{
			"B1": {"Our members"},
			"B3": {"Group", "E-mail", "Expires at"},
			"B4": {"Sales", " ann@x.org ", time.Date(2031, 3, 4, 17, 30, 1, 0, time.UTC), "a note"},
			"C5": {"bob@x.org"},
			"B9": {47910, "cy@x.org", 30},
		})
		harness.Must(t, f.SetSheetVisible("Last year", false), f.MergeCell("Members", "B1", "D1"),
			f.MergeCell("Members", "B4", "B5"), f.MergeCell("Members", "D4", "D5"))
		wantRows(t, save(t, f), row(4, "ann@x.org", "Sales", "2031-03-04T17:30:01Z"),
			row(5, "bob@x.org", "Sales", "2031-03-04T17:30:01Z"), row(9, "cy@x.org", "47910", "30"))

		harness.Must(t, f.SetSheetVisible("Last year", true))
		wantError(t, save(t, f), 0, "“Last year” and “Members”")
	}
}

const header = `<row><c t="inlineStr"><is><t>email</t></is></c><c t="str"><v>group</v></c><c t="str"><v>expires_at</v></c></row>`

func sheetXML(rows string) string {
	return `<x:worksheet xmlns:x="x"><x:sheetData>` + rows + `</x:sheetData></x:worksheet>`
}

// pack makes a workbook of one sheet, with paths other than Excel's.
func pack(t testing.TB, sheet string) []byte {
	t.Helper()
	var buf bytes.Buffer
	z := zip.NewWriter(&buf)
	for name, content := range map[string]string{
		"_rels/.rels":           `<R><Relationship Type="x/officeDocument" Target="/b/book.xml"/></R>`,
		"b/book.xml":            `<workbook><sheets><sheet name="S" r:id="1"/></sheets></workbook>`,
		"b/_rels/book.xml.rels": `<R><Relationship Id="1" Type="x/worksheet" Target="../s.xml"/><Relationship Type="x/sharedStrings" Target="Text.xml"/></R>`,
		"b/text.xml":            `<sst><si><r><t>営</t></r><r><t>業_x000D_</t></r><rPh><t>エイギョウ</t></rPh></si></sst>`,
		"s.xml":                 sheet,
	} {
		w, err := z.Create(name)
		harness.Must(t, err)
		_, err = w.Write([]byte(content))
		harness.Must(t, err)
	}
	harness.Must(t, z.Close())
	return buf.Bytes()
}

func TestKindsOfCell(t *testing.T) {
	wantRows(t, pack(t, sheetXML(header+`
		<row><c t="str"><f>A9</f><v>a@x.org</v></c><c t="s"><v>0</v></c><c t="d"><v>2031-03-04T00:00:00</v></c></row>
		<row><c t="e"><v>#N/A</v></c><c><v>1.1000000000000001</v></c><c><f>TODAY()+30</f><v/></c></row>
		<row r="7"><c r="B7" t="b"><v>1</v></c><c t="str"><f>""</f><v/></c></row>
		<row><c s="1"/></row>`)),
		row(2, "a@x.org", "営業", "2031-03-04T00:00:00"), row(3, "#N/A", "1.1", "=TODAY()+30"), row(7, "", "TRUE", ""))
}

func TestDamagedWorkbooksAreRefused(t *testing.T) {
	whole := pack(t, sheetXML(header))
	for name, data := range map[string][]byte{
		"cut archive":    whole[:len(whole)/2],
		"cut sheet":      pack(t, `<worksheet><sheetData>`+header),
		"bad nesting":    pack(t, sheetXML(header+`<row><c></row></c>`)),
		"missing string": pack(t, sheetXML(header+`<row><c t="s"><v>1</v></c></row>`)),
		"far column":     pack(t, sheetXML(header+`<row><c r="ZZZZZZZZZZZZZZZ2"/></row>`)),
		"deep":           pack(t, sheetXML(header+strings.Repeat("<a>", maxDepth)+strings.Repeat("</a>", maxDepth))),
		"long token":     pack(t, sheetXML(header+strings.Repeat(" ", 2*maxTokenBytes))),
	} {
		t.Run(name, func(t *testing.T) { wantError(t, data, 0, "damaged") })
	}
}

func TestUnpackedSizeIsRefusedUnread(t *testing.T) {
	var buf bytes.Buffer
	z := zip.NewWriter(&buf)
	_, err := z.CreateRaw(&zip.FileHeader{Name: "xl/worksheets/sheet1.xml", Method: zip.Deflate, UncompressedSize64: MaxUnpackedBytes + 1})
	harness.Must(t, err, z.Close())
	if !wantError(t, buf.Bytes(), 0, "unpacked") {
		t.Error("not marked as too large")
	}
}

func BenchmarkReadWorkbook(b *testing.B) {
	f := excelize.NewFile()
	harness.Must(b, f.SetSheetRow("Sheet1", "A1", &[]any{"email", "group", "expires_at"}))
	for i := range 100_000 {
		harness.Must(b, f.SetSheetRow("Sheet1", fmt.Sprint("A", i+2), &[]any{fmt.Sprint("learner", i, "@example.com"), "Sales", 47910}))
	}
	data := save(b, f)
	for b.Loop() {
		_, err := Read(data, options)
		harness.Must(b, err)
	}
}

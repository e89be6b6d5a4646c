package sheet

import (
	"archive/zip"
	"bytes"
	"html"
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
			"B9": {417, "cy@x.org", 30},
		})
		harness.Must(t, f.SetSheetVisible("Last year", false), f.MergeCell("Members", "B1", "D1"),
			f.MergeCell("Members", "B4", "B5"), f.MergeCell("Members", "D4", "D5"))
		harness.Must(t, f.SetRowVisible("Members", 5, false))
		const end = "D 3/4/31 17:30 = 2031-03-04T17:30:01"
		wantRows(t, save(t, f), "Sheet1", "Read me", "1: A Fill in the next sheet", "Last year (hidden)", "1: A email, B group", "2: A old@x.org, B Old",
			"Members", "1: B Our members", "3: B Group, C E-mail, D Expires at", "4: B Sales, C ann@x.org, "+end+", E a note",
			"5 (hidden): B Sales, C bob@x.org, "+end, "9: B 417, C cy@x.org, D 30")
	}
}

func TestACellMeansWhatExcelShows(t *testing.T) {
	for _, c := range []struct {
		value        any
		format, want string
	}{
		{417, "00000", "00417"},
		{417, `"E"0000`, "E0417"},
		{417, `\U000\-000`, "U000-417"},
		{417, "0", "417"},
		{417, "@", "417"},
		{417, ";;;", "417"},
		{417, "0;0;0;0;0;0", "417"},
		{1.1, "0.00", "1.10"},
		{123456789012, "General", "123456789012"},
		{47910, "yyyy-mm", "2031-03 = 2031-03-03T00:00:00"},
		{"417", "00000", "417"},
		{"ann", `@"@x.org"`, "ann@x.org"},
	} {
		f := excelize.NewFile()
		style, err := f.NewStyle(&excelize.Style{CustomNumFmt: &c.format})
		harness.Must(t, err, f.SetCellValue("Sheet1", "A1", c.value), f.SetCellStyle("Sheet1", "A1", "A1", style))
		t.Run(c.format, func(t *testing.T) { wantRows(t, save(t, f), "1: A "+c.want) })
	}
}

const header = `<row><c t="inlineStr"><is><t>email</t></is></c><c t="str"><v>group</v></c><c t="str"><v>expires_at</v></c></row>`

func sheetXML(rows string) string {
	return `<x:worksheet xmlns:x="x"><x:sheetData>` + rows + `</x:sheetData></x:worksheet>`
}

// pack makes a workbook of one sheet, with paths other than Excel's. Its style 1 has the format.
func pack(t testing.TB, sheet string, format ...string) []byte {
	t.Helper()
	return zipped(t, map[string]string{
		"_rels/.rels": `<R><Relationship Type="x/officeDocument" Target="/b/book.xml"/></R>`,
		"b/book.xml":  `<workbook><sheets><sheet name="S" r:id="1"/></sheets></workbook>`,
		"b/_rels/book.xml.rels": `<R><Relationship Id="1" Type="x/worksheet" Target="../s.xml"/>` +
			`<Relationship Type="x/sharedStrings" Target="Text.xml"/><Relationship Type="x/styles" Target="styles.xml"/></R>`,
		"b/text.xml": `<sst><si><r><t>営</t></r><r><t>業_x000D_</t></r><rPh><t>エイギョウ</t></rPh></si></sst>`,
		"b/styles.xml": `<s><numFmts><numFmt numFmtId="164" formatCode="` + html.EscapeString(strings.Join(format, "")) + `"/></numFmts>` +
			`<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></s>`,
		"s.xml": sheet,
	})
}

func zipped(t testing.TB, parts map[string]string) []byte {
	t.Helper()
	var buf bytes.Buffer
	z := zip.NewWriter(&buf)
	for name, content := range parts {
		w, err := z.CreateHeader(&zip.FileHeader{Name: name})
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
		"1: A email, B group, C expires_at", "2: A a@x.org, B 営業, C 2031-03-04T00:00:00", "3: A #N/A, B 1.1, C =TODAY()+30", "7: B TRUE")
}

const odsTables = `<style:style style:name="ta2"><style:table-properties table:display="false"/></style:style>
	<table:table table:name="People">
	<table:table-row table:number-rows-repeated="2"><table:table-cell table:number-columns-repeated="16384"/></table:table-row>
	<table:table-row>
		<table:table-cell table:number-rows-spanned="2"><text:p>Sales<text:s/><text:span>North</text:span></text:p></table:table-cell>
		<table:table-cell table:number-columns-repeated="2"/>
		<table:table-cell><office:annotation><dc:date>x</dc:date><text:p>left?</text:p></office:annotation><text:p><text:a>a@x.org</text:a></text:p></table:table-cell>
		<table:table-cell office:date-value="2031-03-04"><text:p>03/04/31</text:p></table:table-cell>
	</table:table-row>
	<table:table-row table:visibility="filter">
		<table:covered-table-cell><text:p>unseen</text:p></table:covered-table-cell>
		<table:table-cell office:value="417" table:number-columns-repeated="2"><text:p>00417</text:p></table:table-cell>
		<table:table-cell office:string-value="b@x.org"/>
	</table:table-row>
	<table:table-row table:number-rows-repeated="1048572"><table:table-cell/></table:table-row></table:table>
	<table:table table:name="Old" table:style-name="ta2">
	<table:table-row table:number-rows-repeated="2"><table:table-cell><text:p>twice</text:p></table:table-cell></table:table-row></table:table>`

func ods(t testing.TB, tables string) []byte {
	t.Helper()
	return zipped(t, map[string]string{odsContent: "<office:spreadsheet>" + tables + "</office:spreadsheet>"})
}

func TestOpenDocument(t *testing.T) {
	wantRows(t, ods(t, odsTables), "People", "3: A Sales North, D a@x.org, E 03/04/31 = 2031-03-04",
		"4 (hidden): A Sales North, B 00417, C 00417, D b@x.org", "Old (hidden)", "1: A twice", "2: A twice")
	wantError(t, ods(t, odsTables[:len(odsTables)/2]), 0, "damaged")
}

const page = `<html xmlns:x="urn:excel"><head><style>td {}</style></head><body>
	<TABLE><tr><td colspan=3>Our <b>mem</b>bers</table>
	<table><tr><th>Group<th>Name<th>Email
	<tr><td rowspan=2>R&amp;D</td><td rowspan=2></td><td><a href="mailto:a@x.org">a@x.org</a>&nbsp;<script>x</script></td></tr>
	<tr><td>b@x.org<br>c@x.org</td></tr></table>`

func TestWebPage(t *testing.T) {
	wantRows(t, []byte(page), "1: A Our members", "2: A Group, B Name, C Email", "3: A R&D, C a@x.org", "4: A R&D, C b@x.org c@x.org")
	wantError(t, []byte(page[:strings.Index(page, "c@x.org")]), 4, "ends in the middle")
}

// The fuzzer changes the XML, as a changed archive only fails its checksum.
func FuzzWorkbooks(f *testing.F) {
	f.Add(header+`<row><c s="1"><v>417</v></c><c s="1" t="s"><v>0</v></c></row><mergeCell ref="A1:A2"/>`, `"E"000;0.0%;d/m/yy;@"x"`)
	f.Add(odsTables, "")
	f.Fuzz(func(t *testing.T, xml, format string) {
		wantRowsOrAMessage(t, pack(t, sheetXML(xml), format))
		wantRowsOrAMessage(t, ods(t, xml))
	})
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

package sheet

import (
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// Excel's own limits are about 250 formats and 65,490 styles.
const maxFormats, maxStyles, maxFormatLength = 2000, 100_000, 1024

// numberFormat shows a value as Excel does: 417 in the format 00000 is 00417.
type numberFormat struct {
	style excelize.Style
	// excelize formats only its own cells, so each format has one in a workbook that they share.
	scratch    *scratch
	cell       string
	numberFunc func(string) string
}

type scratch struct {
	file     *excelize.File // made when first needed
	from1904 bool
	cells    int
}

// readFormats returns the format of each style.
func (w *xlsx) readFormats(part string) (byStyle []*numberFormat, err error) {
	codes, formats, shared := map[int]string{}, map[int]*numberFormat{}, &scratch{from1904: w.from1904}
	section := ""
	err = w.walk(part, 0, func(e element) error {
		switch id := number(e.attr("numFmtId")); e.Name.Local {
		case "numFmts", "cellXfs", "cellStyleXfs", "dxfs":
			section = e.Name.Local
		case "numFmt":
			if section == "numFmts" {
				codes[id] = e.attr("formatCode")
			}
		case "xf":
			if section != "cellXfs" {
				break
			}
			const general, text = 0, 49
			code, custom := codes[id]
			plain := custom && (code == "" || code == "@" || strings.EqualFold(code, "General")) || !custom && (id == general || id == text)
			if formats[id] == nil && !plain && len(code) <= maxFormatLength {
				formats[id] = &numberFormat{style: excelize.Style{NumFmt: id}, scratch: shared}
				if custom {
					formats[id].style = excelize.Style{CustomNumFmt: &code}
				}
			}
			byStyle = append(byStyle, formats[id])
		}
		if len(codes) > maxFormats || len(formats) > maxFormats || len(byStyle) > maxStyles {
			return errMalformed
		}
		return nil
	}, nil)
	return byStyle, err
}

func (f *numberFormat) forNumbers() func(string) string {
	if f == nil {
		return nil
	}
	if f.numberFunc == nil {
		f.numberFunc = func(text string) string {
			n, _ := strconv.ParseFloat(text, 64) // the reader wrote it
			return f.show(n, text)
		}
	}
	return f.numberFunc
}

// forText is not nil for a format that adds to text, such as @"@example.com".
func (f *numberFormat) forText() func(string) string {
	if f == nil || f.style.CustomNumFmt == nil {
		return nil
	}
	code := *f.style.CustomNumFmt
	if code = code[strings.LastIndex(code, ";")+1:]; !strings.Contains(code, "@") || !strings.ContainsAny(code, `"\`) {
		return nil
	}
	return func(text string) string { return f.show(Excerpt(text), text) }
}

// show falls back on plain where the format hides the value, or excelize cannot apply it.
func (f *numberFormat) show(value any, plain string) (shown string) {
	defer func() {
		if recover() != nil || shown == "" { // excelize's parser trusts the format
			shown = plain
		}
	}()
	const sheet = "Sheet1"
	s := f.scratch
	if s.file == nil {
		s.file = excelize.NewFile()
		_ = s.file.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &s.from1904})
	}
	if f.cell == "" {
		s.cells++
		f.cell = "A" + strconv.Itoa(s.cells)
		if style, err := s.file.NewStyle(&f.style); err == nil {
			_ = s.file.SetCellStyle(sheet, f.cell, f.cell, style)
		}
	}
	if s.file.SetCellValue(sheet, f.cell, value) == nil {
		shown, _ = s.file.GetCellValue(sheet, f.cell)
	}
	return Trim(shown)
}

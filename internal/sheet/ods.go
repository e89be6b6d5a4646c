package sheet

import (
	"cmp"
	"strconv"
)

const odsContent = "content.xml"

// odsSheets finds the sheets of LibreOffice's workbook, which are all in one part.
func (a *archive) odsSheets() (sheets []Sheet, err error) {
	hidden, style := map[string]bool{}, ""
	err = a.walk(odsContent, 0, func(e element) error {
		switch e.Name.Local {
		case "text", "presentation", "drawing":
			if e.Name.Space == "office" {
				return otherFormat("OpenDocument " + e.Name.Local)
			}
		case "style":
			style = e.attr("name")
		case "table-properties":
			if e.attr("display") == "false" && len(hidden) < maxSheets {
				hidden[style] = true
			}
		case "table":
			offset := e.offset
			sheets = append(sheets, Sheet{Name: e.attr("name"), Hidden: hidden[e.attr("style-name")], Rows: stream(func(emit func(Row) error) error {
				r := &odsReader{emit: emit, next: 1}
				return a.walk(odsContent, offset, r.start, r.end)
			})})
			if len(sheets) > maxSheets {
				return tooManySheets()
			}
		}
		return nil
	}, nil)
	if err == nil && len(sheets) == 0 {
		err = errMalformed
	}
	return sheets, err
}

// odsReader turns a table's XML into rows. A cell holds the text that it shows.
type odsReader struct {
	emit   func(Row) error
	merged merged

	row          Row
	next, rows   int // the next row's number, and how often this one is repeated
	cell         Cell
	columns      int // how often the cell is repeated
	spanned      int // rows
	text         []byte
	unshown      string // the cell's value or formula, for a writer that saves no text
	paragraphs   int    // that are open
	inAnnotation bool
}

func (r *odsReader) start(e element) error {
	const farEnough = 1 << 24
	count := func(name string) int { return min(max(number(e.attr(name)), 1), farEnough) }
	r.take(e.before)
	switch e.Name.Local {
	case "table-row":
		r.row = Row{Line: r.next, Cells: r.row.Cells[:0], Hidden: cmp.Or(e.attr("visibility"), "visible") != "visible"}
		r.rows, r.cell, r.columns = count("number-rows-repeated"), Cell{Column: 1}, 0
	case "table-cell", "covered-table-cell":
		r.cell = Cell{Column: r.cell.Column + r.columns, Date: e.attr("date-value")}
		r.columns, r.spanned, r.text = count("number-columns-repeated"), count("number-rows-spanned"), r.text[:0]
		r.unshown = cmp.Or(e.attr("string-value"), r.cell.Date, e.attr("value"), e.attr("boolean-value"), e.attr("formula"))
		if n, err := strconv.ParseFloat(e.attr("value"), 64); err == nil {
			r.cell.Date = serialDate(n, false)
		}
	case "annotation":
		r.inAnnotation = true
	case "p":
		r.paragraphs++
		r.unshown = ""
		r.take([]byte("\n"))
	case "s", "tab", "line-break":
		r.take([]byte(" "))
	}
	if len(r.text) > maxTokenBytes {
		return errMalformed
	}
	return nil
}

func (r *odsReader) take(text []byte) {
	if r.paragraphs > 0 && !r.inAnnotation {
		r.text = append(r.text, text...)
	}
}

func (r *odsReader) end(name, parent string, content []byte) error {
	r.take(content)
	switch name {
	case "p":
		r.paragraphs--
	case "annotation":
		r.inAnnotation = false
	case "table-cell":
		c := r.cell
		if c.text = cmp.Or(Trim(string(r.text)), r.unshown); c.text == "" {
			break
		}
		if c.Column+r.columns-1 > maxColumns || len(r.row.Cells)+r.columns > maxColumns {
			return errMalformed
		}
		for range r.columns {
			r.row.Cells = append(r.row.Cells, c)
			r.merged.hold(c, r.row.Line, r.row.Line+r.spanned-1)
			c.Column++
		}
	case "table-row":
		for r.next = r.row.Line + r.rows; r.row.Line < r.next && len(r.row.Cells) > 0; r.row.Line++ {
			if err := r.emit(r.merged.fill(&r.row)); err != nil {
				return err
			}
		}
	case "table":
		if parent == "" {
			return errEnough
		}
	}
	return nil
}

package sheet

import (
	"cmp"
	"encoding/xml"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Day numbers outside 1954 to 9999 are more likely a year or a count of days than a date.
const firstSerial, lastSerial = 20_000, 2_958_465

var hexEscape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// sheetReader turns a worksheet's XML into rows.
type sheetReader struct {
	builder
	book *workbook

	line, column int
	cells        []cell
	kind         string // the current cell's t
	value        []byte
	hasValue     bool
	formula      string
	merged       int // cells filled from merged ranges
}

func (w *workbook) readSheet(part string, opts Options) (*Table, error) {
	r := &sheetReader{builder: builder{Options: opts}, book: w}
	if err := w.walk(part, r.start, r.end); err != nil {
		return nil, err
	}
	if r.table == nil {
		return nil, ErrNoHeader
	}
	return r.table, nil
}

// start follows the position, which a row or a cell need not state if it is the next one.
func (r *sheetReader) start(e xml.StartElement) error {
	switch e.Name.Local {
	case "row":
		r.line, r.column, r.cells = cmp.Or(number(attr(e, "r")), r.line+1), 0, r.cells[:0]
	case "c":
		column, _ := position(attr(e, "r"))
		if r.column = cmp.Or(column, r.column+1); r.column > maxColumns || len(r.cells) == maxColumns {
			return errMalformed
		}
		r.kind, r.value, r.hasValue, r.formula = attr(e, "t"), r.value[:0], false, ""
	case "mergeCell":
		return r.merge(attr(e, "ref"))
	}
	return nil
}

func (r *sheetReader) end(name, parent string, content []byte) error {
	switch {
	case name == "v", name == "t" && parent != "rPh":
		r.value, r.hasValue = append(r.value, content...), len(content) > 0 || r.hasValue || r.kind == "str"
	case name == "f":
		r.formula = "=" + string(content)
	case name == "c":
		return r.endCell()
	case name == "row":
		return r.add(r.line, r.cells, false)
	}
	return nil
}

func (r *sheetReader) endCell() error {
	c := cell{column: r.column}
	switch value := string(r.value); {
	case !r.hasValue:
		c.text = r.formula // one that was never calculated must not pass for an empty cell
	case r.kind == "s":
		i, err := strconv.Atoi(strings.TrimSpace(value))
		if err != nil || i < 0 || i >= len(r.book.strings) {
			return errMalformed
		}
		c.text = r.book.strings[i]
	case r.kind == "b":
		c.text = strings.ToUpper(strconv.FormatBool(value == "1"))
	case r.kind == "" || r.kind == "n":
		n, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
		if err != nil {
			return errMalformed
		}
		c.text, c.date = strconv.FormatFloat(n, 'G', 15, 64), r.book.date(n) // the digits that Excel shows
	default:
		c.text = cellText(value)
	}
	if c.text != "" {
		r.cells = append(r.cells, c)
	}
	return nil
}

// merge gives every row of a merged range the value that it shows, which only the first one holds.
func (r *sheetReader) merge(ref string) error {
	first, last, _ := strings.Cut(ref, ":")
	column, top := position(first)
	_, bottom := position(last)
	i, wanted := r.wanted[column]
	if !wanted {
		return nil
	}
	rows := r.table.Rows
	at, found := slices.BinarySearchFunc(rows, top, func(row Row, line int) int { return cmp.Compare(row.Line, line) })
	for next := at + 1; found && next < len(rows) && rows[next].Line <= bottom; next++ {
		if r.merged++; r.merged > len(rows)*len(r.Columns) { // ranges cannot overlap
			return errMalformed
		}
		rows[next].Cells[i] = rows[at].Cells[i]
	}
	return nil
}

// position reads "B7" as column 2 and row 7. What is missing is 0.
func position(ref string) (column, row int) {
	for ; ref != "" && 'A' <= ref[0] && ref[0] <= 'Z' && column <= maxColumns; ref = ref[1:] {
		column = column*26 + int(ref[0]-'A') + 1
	}
	return column, number(ref)
}

// date returns the moment that a day number stands for, to the second, or "".
func (w *workbook) date(serial float64) string {
	const unixEpoch, days1900To1904, secondsInDay = 25_569, 1462, 86_400
	if w.from1904 {
		serial += days1900To1904
	}
	if !(serial >= firstSerial && serial < lastSerial+1) {
		return ""
	}
	return time.Unix(int64(math.Round((serial-unixEpoch)*secondsInDay)), 0).UTC().Format(time.RFC3339)
}

// cellText undoes the _x000D_ escapes of characters that XML cannot hold.
func cellText(s string) string {
	if strings.Contains(s, "_x") {
		s = hexEscape.ReplaceAllStringFunc(s, func(escape string) string {
			code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern matched
			return string(rune(code))
		})
	}
	return Trim(s)
}

package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Day numbers outside 1954 to 9999 are more likely a year or a count of days than a date.
const firstSerial, lastSerial = 20_000, 2_958_465

var (
	hexEscape = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)
	mergeTag  = regexp.MustCompile(`^(?:\w+:)?mergeCell\s[^>]*?ref\s*=\s*["']([A-Z]+\d+):([A-Z]+\d+)`)
)

// sheetReader turns a worksheet's XML into rows.
type sheetReader struct {
	book   *xlsx
	emit   func(Row) error
	ranges map[[2]int]int // a merged range's first column and row → its last row
	merged merged

	row      Row
	column   int
	kind     string // the current cell's t
	style    int
	value    []byte
	hasValue bool
	formula  string
}

func (w *xlsx) rowsOf(part string) func(emit func(Row) error) error {
	return func(emit func(Row) error) error {
		ranges, err := w.mergedRanges(part)
		if err != nil {
			return err
		}
		r := &sheetReader{book: w, emit: emit, ranges: ranges}
		return w.walk(part, 0, r.start, r.end)
	}
}

// mergedRanges looks ahead, as a sheet lists them after its rows. Parsing it twice would take twice as long.
func (w *xlsx) mergedRanges(part string) (map[[2]int]int, error) {
	r, err := w.open(part)
	ranges, tags := map[[2]int]int{}, bufio.NewReader(r)
	for err == nil || errors.Is(err, bufio.ErrBufferFull) {
		var tag []byte
		if tag, err = tags.ReadSlice('<'); !bytes.Contains(tag, []byte("mergeCell")) {
			continue
		}
		if m := mergeTag.FindSubmatch(tag); m != nil {
			column, top := position(string(m[1]))
			if _, bottom := position(string(m[2])); bottom > top {
				ranges[[2]int{column, top}] = bottom
			}
		}
		if len(ranges) > maxMergedRanges {
			return nil, unpacksTooLarge()
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return ranges, err
}

// start follows the position, which a row or a cell need not state if it is the next one.
func (r *sheetReader) start(e element) error {
	switch e.Name.Local {
	case "row":
		r.column, r.row = 0, Row{Line: cmp.Or(number(e.attr("r")), r.row.Line+1), Cells: r.row.Cells[:0], Hidden: isTrue(e.attr("hidden"))}
	case "c":
		column, _ := position(e.attr("r"))
		if r.column = cmp.Or(column, r.column+1); r.column > maxColumns || len(r.row.Cells) == maxColumns {
			return errMalformed
		}
		r.kind, r.style, r.value, r.hasValue, r.formula = e.attr("t"), number(e.attr("s")), r.value[:0], false, ""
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
		return r.emit(r.merged.fill(&r.row))
	}
	return nil
}

func (r *sheetReader) endCell() error {
	c, format := Cell{Column: r.column}, (*numberFormat)(nil)
	if 0 <= r.style && r.style < len(r.book.formats) {
		format = r.book.formats[r.style]
	}
	switch value := string(r.value); {
	case !r.hasValue:
		c.text = r.formula // one that was never calculated must not pass for an empty cell
	case r.kind == "s":
		i, err := strconv.Atoi(strings.TrimSpace(value))
		if err != nil || i < 0 || i >= len(r.book.strings) {
			return errMalformed
		}
		c.text, c.show = r.book.strings[i], format.forText()
	case r.kind == "b":
		c.text = strings.ToUpper(strconv.FormatBool(value == "1"))
	case r.kind == "" || r.kind == "n":
		n, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
		if err != nil {
			return errMalformed
		}
		c.text, c.show = strconv.FormatFloat(n, 'G', 15, 64), format.forNumbers() // the digits that Excel keeps
		c.Date = serialDate(n, r.book.from1904)
	default:
		c.text, c.show = cellText(value), format.forText()
	}
	if c.text != "" {
		r.row.Cells = append(r.row.Cells, c)
		r.merged.hold(c, r.row.Line, r.ranges[[2]int{c.Column, r.row.Line}])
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

// serialDate returns the date and time that a day number stands for, to the second, or "".
func serialDate(serial float64, from1904 bool) string {
	const unixEpoch, days1900To1904, secondsInDay = 25_569, 1462, 86_400
	if from1904 {
		serial += days1900To1904
	}
	if !(serial >= firstSerial && serial < lastSerial+1) {
		return ""
	}
	return time.Unix(int64(math.Round((serial-unixEpoch)*secondsInDay)), 0).UTC().Format("2006-01-02T15:04:05")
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

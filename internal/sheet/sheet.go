// Package sheet reads the rows of CSV files, workbooks and web pages as people save them, and writes CSV
// for Excel. What it cannot read for certain, it refuses.
package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"
)

// The limits of a file.
const (
	MaxBytes         = 32 << 20
	MaxUnpackedBytes = 128 << 20 // of a workbook

	maxColumns = 16_384     // Excel's own
	maxCells   = 20_000_000 // more than either size can spell out, but an .ods can repeat one
)

// Note is a sentence about a file. Format is constant, so that it can be translated.
type Note struct {
	Format string
	Args   []any
}

// Notef returns a Note.
func Notef(format string, args ...any) Note { return Note{format, args} }

func (n Note) String() string { return fmt.Sprintf(n.Format, n.Args...) }

// Error says why a file or a value cannot be read.
type Error struct {
	Note
	Line     int // 0: the whole file
	TooLarge bool
}

func (e *Error) Error() string { return e.String() }

func errorf(line int, format string, args ...any) *Error {
	return &Error{Line: line, Note: Note{format, args}}
}

func tooLarge(e *Error) *Error {
	e.TooLarge = true
	return e
}

// File is one whose format is known. It is not safe for concurrent use.
type File struct {
	Sheets []Sheet // none if the file is plain text
	Text   string  // plain text, with its lines ending in \n. See Splits
	// Guessed means that the text was not Unicode, and was taken for Windows-1252.
	Guessed bool
}

// Sheet is a table that is read as a stream, so that columns which nobody wants take no memory.
type Sheet struct {
	Name   string
	Hidden bool
	// Rows reads from the top, and ends at its first error, which is an *Error.
	Rows iter.Seq2[Row, error]
}

// Row is one that is not empty. The next row overwrites its Cells.
type Row struct {
	Line   int // where it starts in a text editor, or its number in a workbook
	Cells  []Cell
	Width  int // in CSV, the number of fields, empty ones included
	Hidden bool
}

// At returns the cell in a column, which may be an empty one.
func (r Row) At(column int) Cell {
	if i, ok := slices.BinarySearchFunc(r.Cells, column, byColumn); ok {
		return r.Cells[i]
	}
	return Cell{Column: column}
}

func byColumn(c Cell, column int) int { return c.Column - column }

// Cell is one that is not empty.
type Cell struct {
	Column int    // A is 1
	Date   string // in ISO 8601, what a workbook's value means if it is a date
	text   string
	show   func(string) string // applies the number format
}

// TextCell returns a cell that holds trimmed text.
func TextCell(column int, text string) Cell { return Cell{Column: column, text: text} }

// Text returns what a spreadsheet program shows: trimmed, and without the apostrophes that Writer adds.
func (c Cell) Text() string {
	if c.show != nil {
		return c.show(c.text)
	}
	return Unescape(c.text)
}

// ColumnName returns the letters of a column.
func ColumnName(column int) (name string) {
	for ; column > 0; column = (column - 1) / 26 {
		name = string(rune('A'+(column-1)%26)) + name
	}
	return name
}

// Open tells the format from the content, or returns an *Error. charset is the encoding that the sender
// declared, and counts only for text that is not Unicode.
func Open(data []byte, charset string) (*File, error) {
	switch {
	case len(data) > MaxBytes:
		return nil, tooLarge(errorf(0, "The file is larger than %d MB. Split it.", MaxBytes>>20))
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		sheets, err := openWorkbook(data)
		return &File{Sheets: sheets}, worded(err)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return nil, errorf(0, "This is an old .xls workbook, or one with a password. Save it as .xlsx without a password, or as CSV.")
	}
	if name := binaryFormat(data); name != "" {
		return nil, otherFormat(name)
	}
	text, guessed := decode(data, charset)
	text = strings.TrimRight(strings.TrimLeft(text, "\ufeff"), "\x1a")
	if name := textFormat(text); name != "" {
		return nil, otherFormat(name)
	}
	if webPage.MatchString(start(text)) {
		return openWebPage(data, text, guessed)
	}
	if strings.Contains(text, "\r") {
		text = lineEnds.Replace(text)
	}
	return &File{Text: text, Guessed: guessed}, nil
}

// errEnough ends a reading early, with nothing wrong.
var errEnough = errors.New("enough was read")

// stream makes Sheet.Rows of a function that emits rows, empty ones too.
func stream(read func(emit func(Row) error) error) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		cells := 0
		err := read(func(row Row) error {
			if cells += len(row.Cells); cells > maxCells {
				return tooLarge(errorf(0, "The file has more than %d cells. Split it.", maxCells))
			}
			if len(row.Cells) > 0 && !yield(row, nil) {
				return errEnough
			}
			return nil
		})
		if err != nil && !errors.Is(err, errEnough) {
			yield(Row{}, worded(err))
		}
	}
}

// worded turns what a library says of a file into an *Error.
func worded(err error) error {
	if _, named := errors.AsType[*Error](err); err == nil || named {
		return err
	}
	return errorf(0, "The file is damaged, or is not a workbook. Save it again as .xlsx or CSV.")
}

// Trim removes the spaces around s, and the invisible characters that come with copied text.
func Trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool {
		return r <= ' ' || r > '~' && (unicode.IsSpace(r) || unicode.Is(unicode.Cf, r))
	})
}

// Excerpt shortens a value for a message.
func Excerpt(s string) string {
	const most = 100
	n := 0
	for i := range s {
		if n++; n > most {
			return s[:i] + "…"
		}
	}
	return s
}

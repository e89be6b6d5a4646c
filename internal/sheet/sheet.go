// Package sheet reads tables from CSV and xlsx files as people save them, and writes CSV for Excel.
// What it cannot read for certain, it refuses.
package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// The limits of Read.
const (
	MaxBytes         = 32 << 20
	MaxUnpackedBytes = 128 << 20 // of an xlsx
	MaxRows          = 250_000   // below the header, not counting empty ones

	maxTitleRows = 100    // above the header, not counting empty ones
	maxColumns   = 16_384 // Excel's own
)

// ErrNoHeader means that no row near the top of the file names the required columns.
var ErrNoHeader = errors.New("no header row")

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

// Column is one that the caller wants.
type Column struct {
	// Names are its headings, best first, in lower case with letters and digits only.
	Names []string
	// Date makes a workbook's date cells read as ISO 8601 text.
	Date bool
}

// Options say what to read.
type Options struct {
	Columns []Column
	// IsHeader is told which of the columns a row names. The first row that it accepts is the header.
	IsHeader func(has []bool) bool
	// Charset is the encoding that the sender declared. It counts only for text that is not Unicode.
	Charset string
}

// Table is the wanted columns of the rows below the header.
type Table struct {
	Has  []bool // by column
	Rows []Row
	// Guessed means that the text was not Unicode, and was taken for Windows-1252.
	Guessed bool
}

// Row is one that has something in any column, wanted or not.
type Row struct {
	Line  int      // where it starts in a text editor, or its number in a workbook
	Cells []string // by column; trimmed, and without the apostrophes that Writer adds
	// Spilled means that it has more cells than the header, as when a value has an unquoted separator.
	Spilled bool
}

// Read tells the format from the content. It returns ErrNoHeader or an *Error for a file that it cannot read.
func Read(data []byte, opts Options) (*Table, error) {
	switch {
	case len(data) > MaxBytes:
		return nil, tooLarge(errorf(0, "The file is larger than %d MB. Split it.", MaxBytes>>20))
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return readWorkbook(data, opts)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return nil, errorf(0, "This is an old .xls workbook, or one with a password. Save it as .xlsx without a password, or as CSV.")
	}
	return readCSV(data, opts)
}

// cell is one that is not empty.
type cell struct {
	column int
	text   string
	date   string // what a workbook's number means if it is a date
}

// builder makes a Table from a file's rows.
type builder struct {
	Options
	table   *Table      // nil until the header is found
	wanted  map[int]int // the file's column → index in Columns
	skipped int
}

// add takes the next row. It returns ErrNoHeader once it is too late for one.
func (b *builder) add(line int, cells []cell, spilled bool) error {
	switch {
	case len(cells) == 0:
		return nil
	case b.table == nil:
		return b.tryHeader(line, cells)
	case len(b.table.Rows) == MaxRows:
		return tooLarge(errorf(0, "The file has more than %d rows. Split it.", MaxRows))
	}
	row := Row{Line: line, Cells: make([]string, len(b.Columns)), Spilled: spilled}
	for _, c := range cells {
		if i, ok := b.wanted[c.column]; ok && b.Columns[i].Date && c.date != "" {
			row.Cells[i] = c.date
		} else if ok {
			row.Cells[i] = Unescape(c.text)
		}
	}
	b.table.Rows = append(b.table.Rows, row)
	return nil
}

func (b *builder) tryHeader(line int, cells []cell) error {
	// A remark in brackets is dropped only if need be: "E-mail (required)" counts, but not "E-mail (manager)" beside "E-mail".
	whole, short := make([]string, len(cells)), make([]string, len(cells))
	for i, c := range cells {
		before, _, _ := strings.Cut(c.text, "(")
		whole[i], short[i] = heading(c.text), heading(before)
	}
	has, wanted, twice := make([]bool, len(b.Columns)), map[int]int{}, ""
	for i, column := range b.Columns {
		if at, again := column.find(whole, short); at >= 0 {
			has[i], wanted[cells[at].column] = true, i
			if again {
				twice = cells[at].text
			}
		}
	}
	switch {
	case !b.IsHeader(has):
		if b.skipped++; b.skipped > maxTitleRows {
			return ErrNoHeader
		}
		return nil
	case twice != "":
		return errorf(line, "Two columns are headed “%s”. Remove or rename one.", Excerpt(twice))
	}
	b.table, b.wanted = &Table{Has: has}, wanted
	return nil
}

// find returns the column's place in the first list of headings that has it, or -1, and whether it is there again.
func (c Column) find(lists ...[]string) (at int, again bool) {
	for _, headings := range lists {
		for _, name := range c.Names {
			if at := slices.Index(headings, name); at >= 0 {
				return at, slices.Contains(headings[at+1:], name)
			}
		}
	}
	return -1, false
}

// heading reduces "E-mail *" to "email".
func heading(s string) string {
	if len(s) > 200 {
		return ""
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(s))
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

// Package roster turns a table of people into a plan of changes to their groups, and groups into a table.
package roster

import (
	"fmt"

	"course-access-gateway/internal/sheet"
)

const (
	// MaxRows bounds a file's rows below the header, not counting empty ones.
	MaxRows = 250_000
	// maxRowErrors bounds the bad rows that one refusal lists.
	maxRowErrors = 10_000
)

// List is the people of a file that has been read.
type List struct {
	Options
	// Within, if not nil, are the only groups that the sender may know of. They then name people by address
	// alone, take nobody from another group, and are told nothing of the organization's other people.
	Within []int64

	entries         []entry
	hasEnds         bool // a column of end dates
	guessedEncoding bool
	skipped         int
	reading         Reading
	warnings        []sheet.Note
}

// Len returns the number of rows that name someone.
func (l *List) Len() int { return len(l.entries) }

func (l *List) warn(note sheet.Note) { l.warnings = append(l.warnings, note) }

// BadFile is the refusal of an import. Nothing was changed.
type BadFile struct {
	Rows     []RowError // in the order of the file, at most maxRowErrors
	Count    int        // of all bad rows
	TooLarge bool
	Reading  Reading // as far as it got
}

// RowError says what is wrong with a row, or with the whole file if Line is 0.
type RowError struct {
	Line  int
	Notes []sheet.Note
}

func (e *BadFile) Error() string {
	return fmt.Sprintf("%d faults in the file; the first, on line %d: %v", e.Count, e.Rows[0].Line, e.Rows[0].Notes[0])
}

func (e *BadFile) add(line int, notes ...sheet.Note) {
	if e.Count++; len(e.Rows) < maxRowErrors {
		e.Rows = append(e.Rows, RowError{line, notes})
	}
}

// Package roster turns a table of people into a plan of changes to their groups, and groups into a table.
package roster

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// maxRowErrors bounds the bad rows that one refusal lists.
const maxRowErrors = 10_000

// The columns of a file of members.
const (
	colEmail = iota
	colUsername
	colGroup
	colExpires
	colGroupID
	colAutomatic
)

var importColumns = []sheet.Column{
	colEmail:    {Names: []string{"email", "emailaddress", "useremail", "learneremail", "mail"}},
	colUsername: {Names: []string{"username"}},
	colGroup:    {Names: []string{"group", "groupname", "courseaccessgroup"}},
	colExpires: {Date: true, Names: []string{
		"expiresat", "expiresatutc", "expires", "expireson", "expireat", "expiredate",
		"expiry", "expirydate", "expiration", "expirationdate",
	}},
	colGroupID:   {Names: []string{"groupid"}},
	colAutomatic: {Names: []string{"automatic"}},
}

// Report counts a file's rows, each under one of the first five fields.
type Report struct {
	Added     int
	Moved     int
	Updated   int // in the same group, with another expiry
	Unchanged int
	Waiting   int
	Expired   int // rows, of any of those kinds, whose expiry has passed
}

// BadFile is the refusal of an import. Nothing was changed.
type BadFile struct {
	Rows     []RowError // in the order of the file, at most maxRowErrors
	Count    int        // of all bad rows
	TooLarge bool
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

// List is a file of members that has been read.
type List struct{ table *sheet.Table }

// Read takes a CSV or xlsx file, or returns a *BadFile. charset is what its sender declared.
func Read(data []byte, charset string) (*List, error) {
	table, err := sheet.Read(data, sheet.Options{
		Columns: importColumns, Charset: charset,
		IsHeader: func(has []bool) bool { return has[colGroup] && (has[colEmail] || has[colUsername]) },
	})
	if errors.Is(err, sheet.ErrNoHeader) {
		err = &sheet.Error{Note: sheet.Notef("The file needs a header row with the columns “email” (or “username”) and “group”.")}
	}
	if e, ok := errors.AsType[*sheet.Error](err); ok {
		return nil, &BadFile{Rows: []RowError{{e.Line, []sheet.Note{e.Note}}}, Count: 1, TooLarge: e.TooLarge}
	}
	return &List{table}, err
}

// One is the list of one member, by address or username.
func One(member string, group store.Group, expiresAt *time.Time) *List {
	cells, has := make([]string, len(importColumns)), make([]bool, len(importColumns))
	cells[colGroup], cells[colGroupID] = group.Name, strconv.FormatInt(group.ID, 10)
	if cells[colUsername] = member; strings.Contains(member, "@") {
		cells[colEmail], cells[colUsername] = member, ""
	}
	if expiresAt != nil {
		cells[colExpires], has[colExpires] = expiresAt.Format(time.RFC3339Nano), true
	}
	return &List{&sheet.Table{Has: has, Rows: []sheet.Row{{Cells: cells}}}}
}

// Identifiers tidies the list's addresses, and returns the addresses and usernames to look for.
func (l *List) Identifiers() (emails, usernames []string) {
	findable := func(s string) bool {
		return s != "" && len(s) <= 4*maxAddress && utf8.ValidString(s) && !strings.ContainsRune(s, 0)
	}
	for _, row := range l.table.Rows {
		if row.Cells[colEmail] = bareAddress(row.Cells[colEmail]); findable(row.Cells[colEmail]) {
			emails = append(emails, row.Cells[colEmail])
		}
		if findable(row.Cells[colUsername]) {
			usernames = append(usernames, row.Cells[colUsername])
		}
	}
	return emails, usernames
}

package manage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

const (
	// MaxImportBytes is the size of the largest file that Import takes.
	MaxImportBytes = sheet.MaxBytes
	// maxRowErrors bounds the bad rows that one refusal lists.
	maxRowErrors = 10_000
	// bulkRows is how many changed memberships make it worth readying the tables for lists.
	bulkRows = 10_000
)

// importTurns bounds the files that a replica has unpacked in memory.
var importTurns = make(chan struct{}, 2)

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

// ImportOptions say how to read a file, and whether to apply it.
type ImportOptions struct {
	DryRun    bool
	DateOrder sheet.DateOrder
	Charset   string // that the sender declared
}

// ImportReport counts a file's rows, each under one of the first five fields.
type ImportReport struct {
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
	Notes []Message
}

func (e *BadFile) Error() string {
	return fmt.Sprintf("%d faults in the file; the first, on line %d: %v", e.Count, e.Rows[0].Line, e.Rows[0].Notes[0])
}

func (e *BadFile) add(line int, notes ...Message) {
	if e.Count++; len(e.Rows) < maxRowErrors {
		e.Rows = append(e.Rows, RowError{line, notes})
	}
}

func oneFault(line int, note Message) *BadFile {
	return &BadFile{Rows: []RowError{{line, []Message{note}}}, Count: 1}
}

// Import puts the learners of a CSV or xlsx file in their groups, all or nothing. It returns a *BadFile for
// a file that it refuses, and the reader's own error if that fails.
func (a *Admin) Import(ctx context.Context, file io.Reader, opts ImportOptions) (report ImportReport, err error) {
	if opts.DateOrder != "" && opts.DateOrder != sheet.DayFirst && opts.DateOrder != sheet.MonthFirst {
		return report, Invalid{"date_order": {Msg(MsgBadChoice, string(opts.DateOrder))}}
	}
	data, err := io.ReadAll(io.LimitReader(file, MaxImportBytes+1))
	if err != nil {
		return report, err
	}
	select {
	case importTurns <- struct{}{}:
		defer func() { <-importTurns }()
	case <-ctx.Done():
		return report, ctx.Err()
	}
	table, err := readMembers(data, opts.Charset)
	if err != nil {
		return report, err
	}
	report, err = a.importTable(ctx, store.ByImport, table, opts)
	if !opts.DryRun && err == nil && report.Added+report.Moved+report.Updated >= bulkRows {
		go func() {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
			defer cancel()
			_ = a.service.store.Settle(ctx) // if it fails, autovacuum does the same later
		}()
	}
	return report, err
}

// AddMember does what a file of one row would, for the fields member (an address or a username) and,
// optionally, expires_at. Bad input is an Invalid.
func (a *Admin) AddMember(ctx context.Context, groupID int64, fields Fields) (ImportReport, error) {
	group, err := a.Group(ctx, groupID)
	if err != nil {
		return ImportReport{}, err
	}
	var member string
	var expiresAt *time.Time
	f := &form{fields: fields}
	f.text("member", textRule{required: true, longest: MaxText}, &member)
	f.moment("expires_at", &expiresAt)
	if err := f.err(); err != nil {
		return ImportReport{}, err
	}
	cells, has := make([]string, len(importColumns)), make([]bool, len(importColumns))
	cells[colGroup], cells[colGroupID] = group.Name, strconv.FormatInt(group.ID, 10)
	if strings.Contains(member, "@") {
		cells[colEmail] = member
	} else {
		cells[colUsername] = member
	}
	if expiresAt != nil {
		cells[colExpires], has[colExpires] = expiresAt.Format(time.RFC3339Nano), true
	}
	report, err := a.importTable(ctx, store.ByHand, &sheet.Table{Has: has, Rows: []sheet.Row{{Cells: cells}}}, ImportOptions{})
	if bad, ok := errors.AsType[*BadFile](err); ok {
		err = Invalid{"member": bad.Rows[0].Notes}
	}
	return report, err
}

func (a *Admin) importTable(ctx context.Context, via store.Via, table *sheet.Table, opts ImportOptions) (ImportReport, error) {
	var report ImportReport
	emails, usernames := identifiers(table)
	apply := func(tx *store.Tx) error {
		org := tx.Tenant(a.Org.ID)
		if !opts.DryRun {
			if err := org.LockRoster(ctx); err != nil {
				return err
			}
		}
		roster, err := org.Roster(ctx, emails, usernames)
		if err != nil {
			return err
		}
		p := newImportPlan(table, roster, opts.DateOrder)
		if err := p.make(); err != nil {
			return err
		}
		if report = p.report; opts.DryRun {
			return nil
		}
		return org.ChangeRoster(ctx, p.changes)
	}
	for range writeAttempts {
		if err := a.transact(ctx, via, apply); !errors.Is(err, store.ErrRosterChanged) {
			return report, err
		}
	}
	return ImportReport{}, oneFault(0, Msg(MsgRaced))
}

func readMembers(data []byte, charset string) (*sheet.Table, error) {
	table, err := sheet.Read(data, sheet.Options{
		Columns: importColumns, Charset: charset,
		IsHeader: func(has []bool) bool { return has[colGroup] && (has[colEmail] || has[colUsername]) },
	})
	if e, ok := errors.AsType[*sheet.Error](err); ok {
		bad := oneFault(e.Line, Msg(Format(e.Format), e.Args...))
		bad.TooLarge = e.TooLarge
		return nil, bad
	}
	if errors.Is(err, sheet.ErrNoHeader) {
		return nil, oneFault(0, Msg("The file needs a header row with the columns “email” (or “username”) and “group”."))
	}
	return table, err
}

// identifiers tidies the table's addresses, and returns the addresses and usernames to look for.
func identifiers(table *sheet.Table) (emails, usernames []string) {
	for _, row := range table.Rows {
		row.Cells[colEmail] = bareAddress(row.Cells[colEmail])
		if email := row.Cells[colEmail]; email != "" && len(email) <= 4*maxAddress && storable(email) {
			emails = append(emails, email)
		}
		if username := row.Cells[colUsername]; username != "" && len(username) <= 4*maxAddress && storable(username) {
			usernames = append(usernames, username)
		}
	}
	return emails, usernames
}

package manage

import (
	"context"
	"errors"
	"io"
	"time"

	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// bulkRows is how many changed memberships make it worth readying the tables for lists.
const bulkRows = 10_000

// importTurns bounds the files that a replica has unpacked in memory.
var importTurns = make(chan struct{}, 2)

// ImportOptions say how to read a file, and whether to apply it.
type ImportOptions struct {
	DryRun    bool
	DateOrder sheet.DateOrder
	Charset   string // that the sender declared
}

// Import puts the learners of a CSV or xlsx file in their groups, all or nothing. It returns a *roster.BadFile for
// a file that it refuses, and the reader's own error if that fails.
func (a *Admin) Import(ctx context.Context, file io.Reader, opts ImportOptions) (report roster.Report, err error) {
	if opts.DateOrder != "" && opts.DateOrder != sheet.DayFirst && opts.DateOrder != sheet.MonthFirst {
		return report, Invalid{"date_order": {Msg(MsgBadChoice, string(opts.DateOrder))}}
	}
	data, err := io.ReadAll(io.LimitReader(file, sheet.MaxBytes+1))
	if err != nil {
		return report, err
	}
	select {
	case importTurns <- struct{}{}:
		defer func() { <-importTurns }()
	case <-ctx.Done():
		return report, ctx.Err()
	}
	list, err := roster.Read(data, opts.Charset)
	if err != nil {
		return report, err
	}
	report, err = a.importList(ctx, store.ByImport, list, opts)
	if !opts.DryRun && err == nil && report.Added+report.Moved+report.Updated >= bulkRows {
		go func() {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
			defer cancel()
			_ = a.service.store.Settle(ctx) // if it fails, autovacuum does the same later
		}()
	}
	return report, err
}

// AddMember does what a file of one row would, for an address or a username. Bad input is an Invalid.
func (a *Admin) AddMember(ctx context.Context, groupID int64, who Field[string], until Field[*time.Time]) (roster.Report, error) {
	group, err := a.Group(ctx, groupID)
	if err != nil {
		return roster.Report{}, err
	}
	var member string
	var expiresAt *time.Time
	c := &check{}
	c.text("member", who, textRule{required: true, longest: MaxText}, &member)
	c.moment("expires_at", until, &expiresAt)
	if err := c.err(); err != nil {
		return roster.Report{}, err
	}
	report, err := a.importList(ctx, store.ByHand, roster.One(member, group, expiresAt), ImportOptions{})
	if bad, ok := errors.AsType[*roster.BadFile](err); ok {
		note := bad.Rows[0].Notes[0]
		err = Invalid{"member": {Msg(Format(note.Format), note.Args...)}}
	}
	return report, err
}

func (a *Admin) importList(ctx context.Context, via store.Via, list *roster.List, opts ImportOptions) (report roster.Report, err error) {
	err = a.transact(ctx, via, func(tx *store.Tx) (err error) {
		org := tx.Tenant(a.Org.ID)
		if !opts.DryRun {
			if err := org.TakeImportTurn(ctx); err != nil {
				return err
			}
		}
		report, err = list.Apply(ctx, org, store.MemberChange{Source: store.Source(via), OnConflict: store.Move, DryRun: opts.DryRun}, opts.DateOrder)
		return err
	})
	return report, err
}

// Export writes the members of a group, or of all groups for 0, as CSV that Import takes. If it fails
// after writing, the caller must abort the answer, or a part would pass for the whole.
func (a *Admin) Export(ctx context.Context, w io.Writer, groupID int64) error {
	if groupID != 0 {
		if _, err := a.Group(ctx, groupID); err != nil {
			return err
		}
	}
	return roster.Export(ctx, w, a.read(), groupID)
}

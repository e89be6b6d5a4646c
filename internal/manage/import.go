package manage

import (
	"context"
	"errors"
	"io"
	"strconv"
	"time"

	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

const (
	// bulkRows is how many changed memberships make it worth readying the tables for lists.
	bulkRows = 10_000
	// MaxTyped bounds the people that AddMember takes at once.
	MaxTyped = 10_000
	// typedFaults is how many of their faults it reports.
	typedFaults = 20
)

// importTurns bounds the files that a replica has unpacked in memory.
var importTurns = make(chan struct{}, 2)

// ImportOptions say how to read a file, and whether to apply it.
type ImportOptions struct {
	roster.Options
	GroupID int64 // sets Options.Group
	DryRun  bool

	within []int64 // see roster.List
}

func (a *Admin) checkImport(ctx context.Context, o *ImportOptions) error {
	invalid := Invalid{}
	if o.DateOrder != "" && o.DateOrder != sheet.DayFirst && o.DateOrder != sheet.MonthFirst {
		invalid.Add("date_order", Msg(MsgBadChoice, string(o.DateOrder)))
	}
	if o.RemoveOthers && !o.Sync {
		invalid.Add("remove_others", Msg("Only a sync removes anyone."))
	}
	if o.GroupID == 0 {
		if o.Sync {
			invalid.Add("group", Msg("A sync needs the group whose roster the file is."))
		}
		return invalid.Err()
	}
	group, err := a.Group(ctx, o.GroupID)
	if o.Group = &group; errors.Is(err, ErrNotFound) {
		invalid.Add("group", Msg(MsgBadGroup, strconv.FormatInt(o.GroupID, 10)))
	} else if err != nil {
		return err
	}
	return invalid.Err()
}

// Import puts the people of a file in their groups, all or nothing. It returns a *roster.BadFile for a file
// that it refuses. Beside roster.ErrBraked or an *Unconfirmed, the report says what it would have done.
func (a *Admin) Import(ctx context.Context, file []byte, o ImportOptions) (report roster.Report, err error) {
	if err := a.checkImport(ctx, &o); err != nil {
		return report, err
	}
	select {
	case importTurns <- struct{}{}:
		defer func() { <-importTurns }()
	case <-ctx.Done():
		return report, ctx.Err()
	}
	if len(file) > largeFile {
		defer collectEagerly()()
	}
	list, err := roster.Read(file, o.Options)
	if err != nil {
		return report, err
	}
	list.Within = o.within
	report, err = a.importList(ctx, store.ByImport, list, o.DryRun)
	if !o.DryRun && err == nil && report.Added+report.Moved+report.Updated+report.Removed >= bulkRows {
		go func() {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
			defer cancel()
			_ = a.service.store.Settle(ctx) // if it fails, autovacuum does the same later
		}()
	}
	return report, err
}

// AddMember puts people in a group by hand, all or none. who is addresses and usernames as they were typed
// or pasted. Bad input is an Invalid.
func (a *Admin) AddMember(ctx context.Context, groupID int64, who Field[string], until Field[*time.Time]) (roster.Report, error) {
	return a.addMember(ctx, groupID, who, until, nil)
}

func (a *Admin) addMember(ctx context.Context, groupID int64, who Field[string], until Field[*time.Time], within []int64) (roster.Report, error) {
	group, err := a.Group(ctx, groupID)
	if err != nil {
		return roster.Report{}, err
	}
	var text string
	var expiresAt *time.Time
	c := &check{}
	c.text("member", who, textRule{required: true, longest: MaxTyped * 100}, &text)
	c.moment("expires_at", until, &expiresAt)
	if err := c.err(); err != nil {
		return roster.Report{}, err
	}
	list := roster.Typed(text, group, expiresAt)
	if list.Within = within; list.Len() == 0 {
		return roster.Report{}, Invalid{"member": {Msg(MsgBlank)}}
	}
	if list.Len() > MaxTyped {
		return roster.Report{}, Invalid{"member": {Msg(MsgTooMany, MaxTyped)}}
	}
	report, err := a.importList(ctx, store.ByHand, list, false)
	if bad, ok := errors.AsType[*roster.BadFile](err); ok {
		invalid := Invalid{}
		for _, row := range bad.Rows[:min(len(bad.Rows), typedFaults)] {
			invalid.Add("member", Msg(Format(row.Notes[0].Format), row.Notes[0].Args...))
		}
		if bad.Count > typedFaults {
			invalid.Add("member", Msg("Further faults: %d.", bad.Count-typedFaults))
		}
		err = invalid
	}
	return report, err
}

func (a *Admin) importList(ctx context.Context, via store.Via, list *roster.List, dryRun bool) (report roster.Report, err error) {
	err = a.transact(ctx, via, func(tx *store.Tx) (err error) {
		org := tx.Tenant(a.Org.ID)
		if !dryRun {
			if err := org.TakeImportTurn(ctx); err != nil {
				return err
			}
		}
		report, err = list.Apply(ctx, org, store.MemberChange{Source: store.Source(via), OnConflict: store.Move, DryRun: dryRun})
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

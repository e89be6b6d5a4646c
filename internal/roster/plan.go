package roster

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// slot is what a file may fill once: a person's one group or, with several groups, their row in one of them.
type slot struct {
	store.Person
	groupID int64
}

// wish is a row that has been understood.
type wish struct {
	store.Joiner
	line int
}

// planner works out whom a list puts in which group.
type planner struct {
	table    *sheet.Table
	names    names
	multiple bool
	order    sheet.DateOrder
	inactive map[store.Person][]store.Member // the rows of inactive accounts, and of their addresses
	dates    map[string]*time.Time           // a file repeats a few
}

// Apply adds the list's people to a change and carries it out, or returns a *BadFile.
func (l *List) Apply(ctx context.Context, org store.TenantTx, change store.MemberChange, order sheet.DateOrder) (report Report, err error) {
	p := &planner{table: l.table, order: order, inactive: map[store.Person][]store.Member{}, dates: map[string]*time.Time{}}
	if err := p.lookUp(ctx, org, l); err != nil {
		return report, err
	}
	if change.Join, err = p.joiners(); err != nil {
		return report, err
	}
	did, err := org.ChangeMembers(ctx, change)
	report.Unchanged = len(l.table.Rows) - len(change.Join) // rows that repeat another
	now := time.Now()
	for _, o := range did.Joined {
		switch {
		case o.After.UserID == 0:
			report.Waiting++
		case o.Result == store.MovedHere:
			report.Moved++
		case o.Result == store.Redated:
			report.Updated++
		case o.Result == store.Unchanged:
			report.Unchanged++
		default:
			report.Added++
		}
		if o.After.ExpiresAt != nil && !o.After.ExpiresAt.After(now) {
			report.Expired++
		}
	}
	return report, err
}

func (p *planner) lookUp(ctx context.Context, org store.TenantTx, l *List) (err error) {
	if p.multiple, err = org.MultipleGroups(ctx); err != nil {
		return err
	}
	groups, err := org.Groups(ctx, nil, store.Page{})
	if err != nil {
		return err
	}
	emails, usernames := l.Identifiers()
	accounts, err := org.Accounts(ctx, emails, usernames)
	if err != nil {
		return err
	}
	p.names = newNames(groups.Items, accounts, l.table.Guessed)
	var inactive []store.Member
	for _, a := range accounts {
		if !a.Active {
			inactive = append(inactive, store.Member{UserID: a.ID}, store.Member{Email: a.Email})
		}
	}
	rows, err := org.MembersNow(ctx, inactive)
	for _, m := range rows {
		p.inactive[m.Person()] = append(p.inactive[m.Person()], m)
	}
	return err
}

func (p *planner) joiners() (joiners []store.Joiner, _ error) {
	var bad BadFile
	wished := make(map[slot]wish, len(p.table.Rows))
	for _, row := range p.table.Rows {
		w, faults := p.understand(row)
		if faults != nil {
			bad.add(row.Line, faults...)
			continue
		}
		s := slot{Person: w.Person()}
		if p.multiple {
			s.groupID = w.GroupID
		}
		who := cmp.Or(row.Cells[colEmail], row.Cells[colUsername])
		switch first, repeated := wished[s]; {
		case !repeated:
			wished[s], joiners = w, append(joiners, w.Joiner)
		case first.GroupID != w.GroupID:
			bad.add(row.Line, sheet.Notef("Line %d puts “%s” in another group. A learner can have only one, unless the organization allows several.", first.line, who))
		case !store.SameEnd(first.ExpiresAt, w.ExpiresAt):
			bad.add(row.Line, sheet.Notef("Line %d gives “%s” another expiry in this group.", first.line, who))
		}
	}
	if bad.Count > 0 {
		return nil, &bad
	}
	return joiners, nil
}

// understand returns all of a row's faults, so that one round of corrections is enough.
func (p *planner) understand(row sheet.Row) (w wish, faults []sheet.Note) {
	if row.Spilled {
		return w, []sheet.Note{sheet.Notef("The row has more cells than the header. Put a value that holds the separator in quotation marks.")}
	}
	user, named, faults := p.names.account(row.Cells[colEmail], row.Cells[colUsername])
	groupID, groupFaults := p.names.group(row.Cells[colGroup], row.Cells[colGroupID])
	faults = append(faults, groupFaults...)
	w = wish{line: row.Line, Joiner: store.Joiner{Member: store.Member{GroupID: groupID}, KeepLiveEnd: !p.table.Has[colExpires]}}
	text := row.Cells[colExpires]
	if w.ExpiresAt = p.dates[text]; w.ExpiresAt == nil && text != "" {
		at, err := sheet.ParseTime(text, p.order)
		if e, ok := errors.AsType[*sheet.Error](err); ok {
			faults = append(faults, e.Note)
		} else {
			w.ExpiresAt, p.dates[text] = &at, &at
		}
	}
	if user != nil && (user.Active || named || p.isMemberAlready(user, groupID)) {
		w.UserID, w.Automatic = user.ID, strings.EqualFold(row.Cells[colAutomatic], "true")
	} else { // anyone can register an address; only activation proves that it is theirs
		w.Email = row.Cells[colEmail]
	}
	return w, faults
}

// isMemberAlready reports whether the address of an inactive account means its membership, not a wait.
func (p *planner) isMemberAlready(user *store.Account, groupID int64) bool {
	waits := p.inactive[store.Member{Email: user.Email}.Person()]
	return len(p.inactive[store.Person{UserID: user.ID}]) > 0 && !slices.ContainsFunc(waits, func(m store.Member) bool { return m.GroupID == groupID })
}

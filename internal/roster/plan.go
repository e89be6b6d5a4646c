package roster

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// person is an account, or else an address that waits for one.
type person struct {
	userID  int64
	address string
}

func personAt(p store.Place) person { return person{p.UserID, strings.ToLower(p.Email)} }

// seat is what a file may fill once: a person's one group or, with several groups, their place in one of them.
type seat struct {
	person
	groupID int64
}

// wish is a row that has been understood.
type wish struct {
	store.Place
	line int
}

// planner works out what a file changes, without changing it.
type planner struct {
	table    *sheet.Table
	names    names
	multiple bool
	order    sheet.DateOrder
	now      time.Time
	held     map[person][]store.Place
	wished   map[seat]wish
	dates    map[string]*time.Time // a file repeats a few

	changes store.RosterChanges
	report  Report
}

// Plan works out what a list changes, or returns a *BadFile.
func (l *List) Plan(r store.Roster, order sheet.DateOrder) (store.RosterChanges, Report, error) {
	p := &planner{
		table: l.table, names: newNames(r, l.table.Guessed), multiple: r.MultipleGroups, order: order, now: time.Now(),
		held: make(map[person][]store.Place, len(r.Places)), wished: make(map[seat]wish, len(l.table.Rows)),
		dates: map[string]*time.Time{},
	}
	for _, place := range r.Places {
		who := personAt(place)
		p.held[who] = append(p.held[who], place)
	}
	var bad BadFile
	for _, row := range p.table.Rows {
		w, faults := p.understand(row)
		if faults != nil {
			bad.add(row.Line, faults...)
			continue
		}
		s := seat{person: personAt(w.Place)}
		if p.multiple {
			s.groupID = w.GroupID
		}
		who := cmp.Or(row.Cells[colEmail], row.Cells[colUsername])
		switch first, repeated := p.wished[s]; {
		case !repeated:
			p.wished[s] = w
			p.grant(w.Place)
		case first.GroupID != w.GroupID:
			bad.add(row.Line, sheet.Notef("Line %d puts “%s” in another group. A learner can have only one, unless the organization allows several.", first.line, who))
		case !sameMoment(first.ExpiresAt, w.ExpiresAt):
			bad.add(row.Line, sheet.Notef("Line %d gives “%s” another expiry in this group.", first.line, who))
		default:
			p.report.Unchanged++
		}
	}
	if bad.Count > 0 {
		return store.RosterChanges{}, Report{}, &bad
	}
	return p.changes, p.report, nil
}

// understand returns all of a row's faults, so that one round of corrections is enough.
func (p *planner) understand(row sheet.Row) (w wish, faults []sheet.Note) {
	if row.Spilled {
		return w, []sheet.Note{sheet.Notef("The row has more cells than the header. Put a value that holds the separator in quotation marks.")}
	}
	user, named, faults := p.names.account(row.Cells[colEmail], row.Cells[colUsername])
	groupID, groupFaults := p.names.group(row.Cells[colGroup], row.Cells[colGroupID])
	faults = append(faults, groupFaults...)
	w = wish{line: row.Line, Place: store.Place{GroupID: groupID}}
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
func (p *planner) isMemberAlready(user *store.RosterUser, groupID int64) bool {
	waits := p.held[person{address: strings.ToLower(user.Email)}]
	return len(p.held[person{userID: user.ID}]) > 0 && indexOfGroup(waits, groupID) < 0
}

// grant plans and counts one row.
func (p *planner) grant(want store.Place) {
	held := p.held[personAt(want)]
	i := indexOfGroup(held, want.GroupID)
	if !p.multiple && len(held) > 0 {
		i = max(i, 0)
		for j, other := range held { // an address can wait for several groups from when the setting was on
			if j != i && other.UserID == 0 {
				p.changes.DropWaiting = append(p.changes.DropWaiting, other.ID)
			}
		}
	}
	count := &p.report.Added
	if i < 0 {
		p.changes.Add = append(p.changes.Add, want)
	} else {
		old := held[i]
		if !p.table.Has[colExpires] && !p.expired(old) {
			want.ExpiresAt = old.ExpiresAt
		}
		moved, redated := old.GroupID != want.GroupID, !sameMoment(old.ExpiresAt, want.ExpiresAt)
		if moved || redated {
			want.ID, want.Automatic = old.ID, old.Automatic && !moved
			p.changes.Update = append(p.changes.Update, want)
		}
		switch {
		case p.expired(old) && !p.expired(want): // it counted as none
		case moved:
			count = &p.report.Moved
		case redated:
			count = &p.report.Updated
		default:
			count = &p.report.Unchanged
		}
	}
	if want.UserID == 0 {
		count = &p.report.Waiting
	}
	*count++
	if p.expired(want) {
		p.report.Expired++
	}
}

func (p *planner) expired(place store.Place) bool {
	return place.ExpiresAt != nil && !place.ExpiresAt.After(p.now)
}

func indexOfGroup(places []store.Place, groupID int64) int {
	return slices.IndexFunc(places, func(p store.Place) bool { return p.GroupID == groupID })
}

func sameMoment(a, b *time.Time) bool { return a == b || a != nil && b != nil && a.Equal(*b) }

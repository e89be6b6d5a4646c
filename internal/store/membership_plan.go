package store

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/openedx"
)

// Person is an account, or else the key of an address that waits for one.
type Person struct {
	UserID  int64
	Address string
}

// Person returns whose row it is.
func (m Member) Person() Person { return Person{m.UserID, openedx.AddressKey(m.Email)} }

// rowID tells a row from all others in both tables.
type rowID struct {
	id      int64
	waiting bool
}

func (m Member) rowID() rowID { return rowID{m.ID, m.UserID == 0} }

// heldRow is a row that someone has, or that the plan gives them.
type heldRow struct {
	Member
	version uint32 // Postgres's xmin
	retired bool   // its user is
	leaving bool
	edited  bool // a joiner has its ID
	settled bool // a joiner has it
	gone    bool
}

// removal says that an admin took a user out of a group.
type removal struct{ UserID, GroupID int64 }

func (r removal) user() int64  { return r.UserID }
func (r removal) group() int64 { return r.GroupID }

type rowWrite struct {
	*Member
	version uint32
}

type tableWrites struct{ ended, deletes, updates, inserts []rowWrite }

// memberPlan is what a MemberChange comes to.
type memberPlan struct {
	MemberChange
	multiple bool
	now      time.Time
	held     map[Person][]*heldRow
	removals map[removal]bool
	terms    map[int64]*groupTerms

	MembersChanged
	members, waiting tableWrites
	barred, cleared  []removal
}

func (t TenantTx) planMembers(ctx context.Context, c MemberChange) (p *memberPlan, err error) {
	p = &memberPlan{MemberChange: c, now: t.now, held: map[Person][]*heldRow{}, removals: map[removal]bool{}}
	people := append(each(c.Join, func(j Joiner) Member { return j.Member }), c.Leave...)
	if len(people) == 0 {
		return p, nil
	}
	if p.multiple, err = t.MultipleGroups(ctx); err != nil {
		return nil, err
	}
	if err = t.prepareFor(ctx, len(people)); err != nil {
		return nil, err
	}
	held, err := t.heldRows(ctx, people)
	if err != nil {
		return nil, err
	}
	rows, _ := t.db.Query(ctx, `SELECT user_id, group_id FROM removals JOIN unnest($1::bigint[], $2::bigint[]) p (user_id, group_id) USING (user_id, group_id)`,
		each(c.Join, func(j Joiner) int64 { return j.UserID }), each(c.Join, func(j Joiner) int64 { return j.GroupID }))
	var r removal
	if _, err = pgx.ForEachRow(rows, []any{&r.UserID, &r.GroupID}, func() error { p.removals[r] = true; return nil }); err != nil {
		return nil, err
	}
	groups := append(each(people, func(m Member) int64 { return m.GroupID }), each(held, func(r *heldRow) int64 { return r.GroupID })...)
	if p.terms, err = t.groupTerms(ctx, groups); err != nil {
		return nil, err
	}
	for _, id := range c.unlimited {
		p.terms[id] = &groupTerms{}
	}
	p.make(held)
	for _, id := range slices.Sorted(maps.Keys(p.terms)) {
		if g := p.terms[id]; !g.hasRoomFor(0) {
			return nil, &g.FullError
		}
	}
	return p, nil
}

func (p *memberPlan) make(held []*heldRow) {
	byID := make(map[rowID]*heldRow, len(held))
	for _, row := range held {
		who := row.Person()
		p.held[who], byID[row.rowID()] = append(p.held[who], row), row
	}
	for _, m := range p.Leave {
		for _, row := range p.held[m.Person()] {
			if m.ID == row.ID || m.ID == 0 && cmp.Or(m.GroupID, row.GroupID) == row.GroupID {
				p.vacate(row)
				row.leaving = true
			}
		}
	}
	for _, j := range p.Join {
		if row := byID[j.rowID()]; row != nil {
			row.edited = true
		}
	}
	p.Joined = make([]Outcome, len(p.Join))
	for i, j := range p.Join {
		p.join(j, byID[j.rowID()], &p.Joined[i])
	}
	for _, row := range held {
		if row.leaving && !row.settled && !row.gone {
			p.drop(row)
		}
	}
	// Whoever ends up in a group is not barred from it, whatever else the change did.
	p.barred = slices.DeleteFunc(p.barred, func(r removal) bool {
		return slices.ContainsFunc(p.held[Person{UserID: r.UserID}], func(row *heldRow) bool { return !row.gone && row.GroupID == r.GroupID })
	})
	p.held = nil // which is large, and the writes take long
}

// join plans one joiner. own is the row that has their ID, if any.
func (p *memberPlan) join(j Joiner, own *heldRow, o *Outcome) {
	who := j.Person()
	own, displaced, refusal := p.makeRoom(j, p.held[who], own)
	*o = p.outcome(j, own)
	group, seats := p.terms[j.GroupID], p.seats(&heldRow{Member: o.After})
	switch {
	case refusal.Result != "":
	case p.Unvetted && p.removals[removal{j.UserID, j.GroupID}]:
		refusal.Result = WasRemoved
	case p.Unvetted && group.ended:
		refusal.Result = GroupEnded
	case p.SkipFull && seats > 0 && !group.hasRoomFor(seats) && (own == nil || own.GroupID != j.GroupID || p.seats(own) == 0):
		refusal.Result = GroupFull
	}
	if refusal.Result != "" {
		*o = refusal
		return
	}
	group.Needed += seats
	for _, row := range displaced {
		p.drop(row)
	}
	switch writes := p.table(j.Member); {
	case own == nil:
		writes.inserts = append(writes.inserts, rowWrite{Member: &o.After})
	case o.After != o.Before:
		writes.updates = append(writes.updates, rowWrite{&o.After, own.version})
	}
	if own != nil {
		p.vacate(own)
		own.gone = true
		if own.UserID != j.UserID || own.GroupID != j.GroupID {
			p.bar(own)
		}
	}
	p.held[who] = append(p.held[who], &heldRow{Member: o.After, settled: true})
	if r := (removal{j.UserID, j.GroupID}); p.removals[r] {
		p.cleared = append(p.cleared, r)
	}
}

// makeRoom picks the row that a joiner is to have, if they have one, and the rows that must go; or it refuses.
func (p *memberPlan) makeRoom(j Joiner, held []*heldRow, edited *heldRow) (own *heldRow, displaced []*heldRow, refusal Outcome) {
	var usable []*heldRow
	for _, row := range held {
		here := row.GroupID == j.GroupID
		clashes := here || !p.multiple
		mayTake := !row.settled && (row.leaving || clashes && (p.OnConflict == Move || p.OnConflict == Update && here))
		switch {
		case row.edited || row.gone:
			continue
		case mayTake && j.ID == 0:
			usable = append(usable, row)
		case clashes && !mayTake && (row.settled || !p.endedFor(j, row)):
			return nil, nil, Outcome{Result: InTheWay, Before: row.Member}
		}
		if clashes {
			displaced = append(displaced, row)
		}
	}
	if own = edited; len(usable) > 0 { // a live one, then the one in the group, then the one that lasts longest
		own = slices.MinFunc(usable, func(a, b *heldRow) int {
			return cmp.Or(first(!p.endedFor(j, a), !p.endedFor(j, b)), first(a.GroupID == j.GroupID, b.GroupID == j.GroupID),
				first(outlasts(a.ExpiresAt, b.ExpiresAt), outlasts(b.ExpiresAt, a.ExpiresAt)))
		})
	}
	return own, slices.DeleteFunc(displaced, func(row *heldRow) bool { return row == own }), Outcome{}
}

func (p *memberPlan) outcome(j Joiner, own *heldRow) Outcome {
	o := Outcome{Result: Added, After: j.Member}
	o.After.Source = cmp.Or(j.Source, p.Source)
	if own == nil {
		return o
	}
	o.Before, o.After.ID, o.After.Email = own.Member, own.ID, own.Email
	moves, ended := own.GroupID != j.GroupID || own.UserID != j.UserID, p.endedFor(j, own)
	givesWay := ended && moves && !own.leaving && j.ID == 0
	if !ended && j.KeepLiveEnd || ended && j.KeepPastEnd && !givesWay || SameEnd(own.ExpiresAt, j.ExpiresAt) {
		o.After.ExpiresAt = own.ExpiresAt
	}
	switch revived := ended && !p.lapsed(o.After); {
	case revived && moves:
	case revived:
		o.Result = Renewed
	case moves:
		o.Result = MovedHere
	case o.After.ExpiresAt != own.ExpiresAt:
		o.Result = Redated
	default:
		o.Result = Unchanged
	}
	if j.Source == "" {
		o.After.Automatic = own.Automatic && !moves
		if o.Result == Unchanged || o.Result == Redated && p.Source != FromHand { // an admin's edit takes a row over
			o.After.Source = own.Source
		}
	}
	return o
}

// drop deletes a row. One that had ended, and only gives way, is no removal.
func (p *memberPlan) drop(row *heldRow) {
	p.vacate(row)
	row.gone = true
	writes := p.table(row.Member)
	if write := (rowWrite{&row.Member, row.version}); row.leaving || !p.ended(row.Member) {
		writes.deletes, p.Removed = append(writes.deletes, write), append(p.Removed, row.Member)
	} else {
		writes.ended = append(writes.ended, write)
	}
	p.bar(row)
}

// bar keeps a user from the rules of the group that they leave, if that is an admin's doing.
func (p *memberPlan) bar(row *heldRow) {
	byAdmin := p.Source == FromHand || p.Source == FromImport || p.Source == FromPlugin
	if byAdmin && row.UserID != 0 && (row.leaving || !p.ended(row.Member)) {
		p.barred = append(p.barred, removal{row.UserID, row.GroupID})
	}
}

func (p *memberPlan) table(m Member) *tableWrites {
	if m.UserID == 0 {
		return &p.waiting
	}
	return &p.members
}

// seats returns 1 if a row still holds a seat, and otherwise 0.
func (p *memberPlan) seats(row *heldRow) int64 {
	if row.leaving || row.retired || p.lapsed(row.Member) {
		return 0
	}
	return 1
}

func (p *memberPlan) vacate(row *heldRow) { p.terms[row.GroupID].Needed -= p.seats(row) }

// lapsed reports whether a row's own end has passed.
func (p *memberPlan) lapsed(m Member) bool { return !outlasts(m.ExpiresAt, &p.now) }

func (p *memberPlan) ended(m Member) bool { return p.lapsed(m) || p.terms[m.GroupID].ended }

// endedFor is ended, except that joining an ended group again does not renew a row in it.
func (p *memberPlan) endedFor(j Joiner, row *heldRow) bool {
	return p.lapsed(row.Member) || row.GroupID != j.GroupID && p.ended(row.Member)
}

// outlasts reports whether end a is later than end b. nil is never.
func outlasts(a, b *time.Time) bool { return b != nil && (a == nil || a.After(*b)) }

// SameEnd reports whether two ends are the same moment, or both never.
func SameEnd(a, b *time.Time) bool { return !outlasts(a, b) && !outlasts(b, a) }

// first orders what is true before what is false.
func first(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

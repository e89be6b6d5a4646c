package roster

import (
	"cmp"
	"strings"
	"time"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// Report is what a list did, or would do. It counts each row under one of its first six fields.
type Report struct {
	Added     int // also those whose membership had ended
	Moved     int
	Updated   int // in the same group, with another expiry
	Unchanged int
	Waiting   int
	Skipped   int // leavers by their status, and an address book's entries with no address
	Expired   int // rows, of any of those kinds, whose expiry or whose group's has passed
	Removed   int // by a sync

	Changes  []Change    // in the order of the file, and then the removed
	Kept     []Change    // by a sync, although the file lacks them
	Brake    *sheet.Note // why a sync needs AllowRemovals
	Reading  Reading
	Warnings []sheet.Note
}

// Settled counts the rows that change nothing, with the addresses that were waiting already.
func (r Report) Settled() int {
	changed := len(r.Changes)
	for changed > 0 && r.Changes[changed-1].Kind == Removed {
		changed--
	}
	return r.Added + r.Moved + r.Updated + r.Unchanged + r.Waiting - changed
}

// Kind is what happens to a person.
type Kind string

// The kinds.
const (
	Added         Kind = "added"
	Moved         Kind = "moved"
	Renewed       Kind = "renewed" // their access had ended, or now ends later
	Shortened     Kind = "shortened"
	MadePermanent Kind = "made_permanent"
	Waiting       Kind = "waiting"
	Removed       Kind = "removed"
	Kept          Kind = "kept"
)

// Change names a person, and what happens to them.
type Change struct {
	Kind        Kind
	Line        int            // 0: they are not in the file
	Account     *store.Account // nil for an address that waits
	Email       string
	Group, From *store.GroupRef // From is nil unless they leave one for Group
	ExpiresAt   *time.Time
	Suggestion  string // a known domain that a waiting address is one letter from
}

func (p *plan) change(kind Kind, m store.Member, w wish) Change {
	c := Change{Kind: kind, Line: w.line, Email: m.Email, Group: p.group(m.GroupID), ExpiresAt: m.ExpiresAt}
	if m.UserID != 0 && w.account != nil {
		c.Account, c.Email = w.account, w.account.Email
	}
	return c
}

// group also serves for one that was made after the groups were read.
func (p *plan) group(id int64) *store.GroupRef {
	if p.groups[id] == nil {
		p.groups[id] = &store.GroupRef{ID: id}
	}
	return p.groups[id]
}

func (p *plan) describe(did store.MembersChanged, r *Report) {
	r.Unchanged = len(p.entries) - len(p.joiners) // a row may repeat another

	// Otherwise only an address that waited for several groups loses a row, and it counts as waiting.
	if p.Sync {
		r.Removed = len(did.Removed)
	}
	r.Changes = make([]Change, 0, len(did.Joined)-did.Count(store.Unchanged)+len(did.Removed))
	var stayEnded []Change
	now, warned := time.Now(), map[int64]bool{}
	for i, o := range did.Joined {
		*r.counter(o)++
		c := p.change(kindOf(o), o.After, p.wishes[i])
		if o.Before.GroupID != 0 && o.Before.GroupID != o.After.GroupID {
			c.From = p.group(o.Before.GroupID)
		}
		ended := c.ExpiresAt != nil && !c.ExpiresAt.After(now)
		if ended || p.ended[c.Group.ID] {
			r.Expired++
		}
		if p.ended[c.Group.ID] && !warned[c.Group.ID] {
			warned[c.Group.ID] = true
			r.Warnings = append(r.Warnings, sheet.Notef("“%s” has ended, so its members have no access until it is renewed.", c.Group.Name))
		}
		if o.Result != store.Unchanged {
			r.Changes = append(r.Changes, c)
		} else if ended && p.joiners[i].KeepPastEnd {
			stayEnded = append(stayEnded, c)
		}
	}
	for _, m := range did.Removed {
		r.Changes = append(r.Changes, p.change(Removed, m, wish{account: p.leaving[m.UserID]}))
	}
	if stayEnded != nil {
		r.Warnings = append(r.Warnings, sheet.Notef("Members whose access has ended, and whose row gives no new date: %d (%s).", len(stayEnded), nameSome(stayEnded)))
	}
}

func (r *Report) counter(o store.Outcome) *int {
	switch {
	case o.After.UserID == 0:
		return &r.Waiting
	case o.Result == store.MovedHere:
		return &r.Moved
	case o.Result == store.Redated:
		return &r.Updated
	case o.Result == store.Unchanged:
		return &r.Unchanged
	}
	return &r.Added
}

func kindOf(o store.Outcome) Kind {
	before, after := o.Before.ExpiresAt, o.After.ExpiresAt
	switch {
	case o.Before.GroupID == 0 && o.After.UserID == 0:
		return Waiting
	case o.Before.GroupID == 0:
		return Added
	case o.Before.GroupID != o.After.GroupID:
		return Moved
	case o.Result == store.Renewed, before != nil && after != nil && after.After(*before):
		return Renewed
	case after == nil:
		return MadePermanent
	}
	return Shortened
}

func nameSome(people []Change) string {
	const most = 10
	var names []string
	for _, c := range people[:min(len(people), most)] {
		if names = append(names, c.Email); c.Account != nil {
			names[len(names)-1] = cmp.Or(c.Email, c.Account.Username)
		}
	}
	if len(people) > most {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

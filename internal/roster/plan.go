package roster

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode/utf8"

	"course-access-gateway/internal/sheet"
	"course-access-gateway/internal/store"
)

// Apply adds the list's people to a change and carries it out. It returns a *BadFile, or ErrBraked beside
// the report of what a sync would have done.
func (l *List) Apply(ctx context.Context, org store.TenantTx, change store.MemberChange) (Report, error) {
	p, err := l.plan(ctx, org)
	if err != nil {
		return Report{}, err
	}
	report := Report{Reading: l.reading, Warnings: slices.Clone(l.warnings), Skipped: l.skipped}
	if l.Sync {
		if err := p.findLeavers(ctx, org, &report); err != nil {
			return Report{}, err
		}
	}
	braked := report.Brake != nil && !l.AllowRemovals
	change.Join, change.Leave, change.DryRun = p.joiners, p.leavers, change.DryRun || braked
	if l.Within != nil {
		change.OnConflict = store.Update
	}
	did, err := org.ChangeMembers(ctx, change)
	if err == nil {
		err = p.refusals(did)
	}
	if err == nil && l.Sync && !change.DryRun {
		err = org.ForgetAddresses(ctx, l.Group.ID, p.former.unlisted())
	}
	if err != nil {
		return Report{}, err
	}
	p.describe(did, &report)
	if err := p.flagSlips(ctx, org, &report); err != nil || !braked {
		return report, err
	}
	return report, ErrBraked
}

// refusals names the rows of those whom another group keeps, without saying which.
func (p *plan) refusals(did store.MembersChanged) error {
	bad := BadFile{Reading: p.reading}
	for i, o := range did.Joined {
		if o.Result == store.InTheWay {
			who := p.change("", p.joiners[i].Member, p.wishes[i])
			bad.add(who.Line, sheet.Notef("Only an admin of the site can add “%s” to this group.", who.Email))
		}
	}
	if bad.Count > 0 {
		return &bad
	}
	return nil
}

// plan is whom a list puts in which group, and whom it takes out.
type plan struct {
	*List
	groups  map[int64]*store.GroupRef
	ended   map[int64]bool // by group
	former  formerAddresses
	joiners []store.Joiner
	wishes  []wish // for each joiner
	leavers []store.Member
	leaving map[int64]*store.Account
}

// wish is the row that a joiner comes from.
type wish struct {
	line    int
	account *store.Account // nil for an address that waits
}

// planner holds what is needed only until the rows are understood, which is much.
type planner struct {
	*plan
	names    names
	multiple bool
	inactive map[store.Person][]store.Member // the rows of inactive accounts, and of their addresses
}

func (l *List) plan(ctx context.Context, org store.TenantTx) (*plan, error) {
	p := &planner{plan: &plan{List: l, groups: map[int64]*store.GroupRef{}, ended: map[int64]bool{}}, inactive: map[store.Person][]store.Member{}}
	if err := p.lookUp(ctx, org); err != nil {
		return nil, err
	}
	return p.plan, p.findJoiners()
}

func (p *planner) lookUp(ctx context.Context, org store.TenantTx) (err error) {
	if p.multiple, err = org.MultipleGroups(ctx); err != nil {
		return err
	}
	groups, err := org.Groups(ctx, nil, store.Page{})
	if err != nil {
		return err
	}
	emails, usernames := p.identifiers()
	if p.Within != nil {
		groups.Items, usernames = slices.DeleteFunc(groups.Items, func(g store.Group) bool { return !slices.Contains(p.Within, g.ID) }), nil
	}
	for _, g := range groups.Items {
		p.groups[g.ID], p.ended[g.ID] = &store.GroupRef{ID: g.ID, Name: g.Name}, g.Ended()
	}
	if p.Group != nil && p.groups[p.Group.ID] == nil {
		return store.ErrNotFound
	}
	accounts, err := org.Accounts(ctx, emails, usernames)
	if err != nil {
		return err
	}
	p.names = newNames(groups.Items, accounts, p.guessedEncoding)
	if p.Sync {
		if p.former, err = readFormerAddresses(ctx, org, p.Group.ID, accounts); err != nil {
			return err
		}
	}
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

// identifiers returns the addresses and usernames to look for.
func (l *List) identifiers() (emails, usernames []string) {
	findable := func(s string) bool {
		return s != "" && len(s) <= maxName && utf8.ValidString(s) && !strings.ContainsRune(s, 0)
	}
	for _, e := range l.entries {
		if findable(e.address()) {
			emails = append(emails, e.address())
		}
		if findable(e.username) {
			usernames = append(usernames, e.username)
		}
	}
	return emails, usernames
}

// slot is what a file may fill once: a person's one group or, with several groups, their row in one of them.
type slot struct {
	store.Person
	groupID int64
}

func (p *planner) findJoiners() error {
	bad := BadFile{Reading: p.reading}
	filled := make(map[slot]int, len(p.entries))
	p.joiners, p.wishes = make([]store.Joiner, 0, len(p.entries)), make([]wish, 0, len(p.entries))
	for _, e := range p.entries {
		j, account, faults := p.understand(e)
		if faults != nil {
			bad.add(e.line, faults...)
			continue
		}
		s := slot{Person: j.Person()}
		if p.multiple {
			s.groupID = j.GroupID
		}
		who := cmp.Or(e.email, e.username)
		switch first, repeated := filled[s]; {
		case !repeated:
			filled[s], p.joiners, p.wishes = len(p.joiners), append(p.joiners, j), append(p.wishes, wish{e.line, account})
		case p.joiners[first].GroupID != j.GroupID:
			bad.add(e.line, sheet.Notef("Line %d puts “%s” in another group. A learner can have only one, unless the organization allows several.",
				p.wishes[first].line, who))
		case !store.SameEnd(p.joiners[first].ExpiresAt, j.ExpiresAt):
			bad.add(e.line, sheet.Notef("Line %d gives “%s” another expiry in this group.", p.wishes[first].line, who))
		}
	}
	if bad.Count > 0 {
		return &bad
	}
	return nil
}

// understand returns all of a row's faults, so that one round of corrections is enough.
func (p *planner) understand(e entry) (j store.Joiner, user *store.Account, faults []sheet.Note) {
	if e.spilled {
		return j, nil, []sheet.Note{sheet.Notef("The row has more cells than the header. Put a value that holds the separator in quotation marks.")}
	}
	if p.Within != nil && e.address() == "" {
		return j, nil, []sheet.Note{sheet.Notef("Give an e-mail address. Only an admin of the site can add someone by username.")}
	}
	if p.Within != nil {
		e.email, e.username = e.address(), ""
	}
	user, named, faults := p.names.account(e)
	if member := p.former.owner(e); member != nil && !named && (user == nil || !user.Active) {
		user, named, faults = member, true, nil
	}
	groupID, groupFaults := p.names.group(e.group, e.groupID, p.Group)
	if faults = append(faults, groupFaults...); e.badDate != nil {
		faults = append(faults, e.badDate.Note)
	}
	j = store.Joiner{Member: store.Member{GroupID: groupID, ExpiresAt: e.expiresAt}, KeepLiveEnd: !p.hasEnds, KeepPastEnd: p.Sync && e.expiresAt == nil}
	if user == nil || !user.Active && !named && !p.isMemberAlready(user, groupID) {
		j.Email = e.address() // anyone can register an address; only activation proves that it is theirs
		return j, nil, faults
	}
	j.UserID, j.Automatic = user.ID, e.automatic
	return j, user, faults
}

// isMemberAlready reports whether the address of an inactive account means its membership, not a wait.
func (p *planner) isMemberAlready(user *store.Account, groupID int64) bool {
	waits := p.inactive[store.Member{Email: user.Email}.Person()]
	return len(p.inactive[store.Person{UserID: user.ID}]) > 0 && !slices.ContainsFunc(waits, func(m store.Member) bool { return m.GroupID == groupID })
}

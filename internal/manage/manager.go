package manage

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"time"

	"course-access-gateway/internal/roster"
	"course-access-gateway/internal/store"
)

// Keeper is the work on members that both an *Admin and a *Manager can do, each within their own rights.
type Keeper interface {
	JoinLinkKeeper
	Group(ctx context.Context, id int64) (store.Group, error)
	Membership(ctx context.Context, id int64) (store.Membership, error)
	DeleteMembership(ctx context.Context, id int64) error
	WaitingMember(ctx context.Context, id int64) (store.WaitingMember, error)
	DeleteWaitingMember(ctx context.Context, id int64) error
	People(context.Context, store.PeopleFilter, store.Page) (l store.List[store.Profile], more bool, err error)
	AddMember(ctx context.Context, groupID int64, who Field[string], until Field[*time.Time]) (roster.Report, error)
	Import(ctx context.Context, file []byte, o ImportOptions) (roster.Report, error)
	Export(ctx context.Context, w io.Writer, groupID int64) error
	Progress(ctx context.Context, groupID int64, anew bool) (Progress, error)
}

// Manager is a customer's own person at work on their groups, for the length of one request. They can do
// only what is a method of this type, and to them any other group does not exist.
type Manager struct {
	Username string
	Groups   []store.Group // never empty

	admin *Admin // never handed out
	ids   []int64
}

// OnlyManages reports whether the caller must be served as a Manager, and not as an Actor.
func (c Caller) OnlyManages() bool { return !c.Staff && c.AdminOf == 0 }

// Manager returns a caller as a manager, on the hosts where an admin of their organization could work.
func (s *Service) Manager(ctx context.Context, c Caller, host, orgUUID string) (*Manager, error) {
	c.AdminOf = c.ManagesIn
	admin, err := s.As(c).At(ctx, host, orgUUID)
	if err != nil {
		return nil, err
	}
	m := &Manager{Username: c.Username, admin: admin}
	if m.Groups, err = admin.ManagedGroups(ctx, c.UserID); err != nil {
		return nil, err
	}
	for _, g := range m.Groups {
		m.ids = append(m.ids, g.ID)
	}
	if m.ids == nil {
		return nil, ErrForbidden
	}
	return m, nil
}

// owns returns ErrNotFound unless the group is the manager's.
func (m *Manager) owns(groupID int64) error {
	if !slices.Contains(m.ids, groupID) {
		return ErrNotFound
	}
	return nil
}

// owned passes on a row that was read, if it is of one of the manager's groups.
func owned[T any](m *Manager, row T, groupID int64, err error) (none T, _ error) {
	if err == nil {
		err = m.owns(groupID)
	}
	if err != nil {
		return none, err
	}
	return row, nil
}

// redact takes out of a write's preview all that is not about the manager's groups. Joining one of them can
// clear away a membership of another that has ended.
func (m *Manager) redact(err error) error {
	unconfirmed, ok := errors.AsType[*Unconfirmed](err)
	if !ok {
		return err
	}
	shown := store.Effects{Digest: unconfirmed.Digest}
	if n := unconfirmed.Enrolments(); n > 0 { // of those whom they add, and beyond undoing
		shown.Foreseen = map[string]int64{store.ForeseenEnrolments: n}
	}
	for _, effect := range unconfirmed.All {
		named := len(effect.First)
		effect.First = slices.DeleteFunc(effect.First, func(e store.Entry) bool {
			return m.owns(e.Group.ID) != nil || e.FormerGroup.ID != 0 && m.owns(e.FormerGroup.ID) != nil
		})
		if effect.Count -= int64(named - len(effect.First)); len(effect.First) > 0 {
			shown.All = append(shown.All, effect)
		}
	}
	return &Unconfirmed{shown}
}

// Group returns one of the manager's groups.
func (m *Manager) Group(_ context.Context, id int64) (store.Group, error) {
	if err := m.owns(id); err != nil {
		return store.Group{}, err
	}
	return m.Groups[slices.Index(m.ids, id)], nil
}

// Contracts lists the manager's groups. It tells of nobody who is not a member.
func (m *Manager) Contracts(ctx context.Context, f store.ContractFilter, p store.Page) (store.List[store.Contract], error) {
	f.Among = slices.DeleteFunc(slices.Clone(m.ids), func(id int64) bool { return f.Among != nil && !slices.Contains(f.Among, id) })
	list, err := m.admin.Contracts(ctx, f, p)
	for i := range list.Items {
		list.Items[i].Managers, list.Items[i].TurnedAway = nil, 0
	}
	return list, err
}

// Contract returns one of those that Contracts lists.
func (m *Manager) Contract(ctx context.Context, id int64) (store.Contract, error) {
	list, err := m.Contracts(ctx, store.ContractFilter{Among: []int64{id}}, store.Page{})
	if len(list.Items) == 0 {
		return owned(m, store.Contract{}, 0, err)
	}
	return list.Items[0], err
}

// Courses lists a group's courses, without who else has them.
func (m *Manager) Courses(ctx context.Context, groupID int64, p store.Page) (list store.List[store.CourseRef], _ error) {
	if err := m.owns(groupID); err != nil {
		return list, err
	}
	courses, err := m.admin.Courses(ctx, store.CourseFilter{Group: &groupID}, p)
	list.Count = courses.Count
	for _, c := range courses.Items {
		list.Items = append(list.Items, c.CourseRef)
	}
	return list, err
}

// People lists the members of the filter's group, with nothing of their other groups or their rights.
func (m *Manager) People(ctx context.Context, f store.PeopleFilter, p store.Page) (l store.List[store.Profile], more bool, err error) {
	if err := m.owns(f.Group); err != nil {
		return l, false, err
	}
	l, more, err = m.admin.People(ctx, store.PeopleFilter{Group: f.Group, Search: f.Search}, p)
	for i := range l.Items {
		person := &l.Items[i]
		person.Admin = false
		person.Memberships = slices.DeleteFunc(person.Memberships, func(own store.UserMembership) bool { return own.Group.ID != f.Group })
		if person.Status == store.StatusEnded { // which says that they have no other group
			person.Status = store.StatusActive
		}
	}
	return l, more, err
}

// Memberships lists those of the manager's groups.
func (m *Manager) Memberships(ctx context.Context, f store.MembershipFilter, p store.Page) (store.List[store.Membership], error) {
	f.Among = m.ids
	return m.admin.Memberships(ctx, f, p)
}

// Membership returns one of those that Memberships lists.
func (m *Manager) Membership(ctx context.Context, id int64) (store.Membership, error) {
	row, err := m.admin.Membership(ctx, id)
	return owned(m, row, row.Group.ID, err)
}

// DeleteMembership takes a user out of one of the manager's groups.
func (m *Manager) DeleteMembership(ctx context.Context, id int64) error {
	return m.delete(ctx, store.MembershipsTable, id, func(t store.Tenant) (int64, error) {
		row, err := t.Membership(ctx, id)
		return row.Group.ID, err
	})
}

// WaitingMembers lists those of the manager's groups.
func (m *Manager) WaitingMembers(ctx context.Context, f store.WaitingFilter, p store.Page) (store.List[store.WaitingMember], error) {
	f.Among = m.ids
	return m.admin.WaitingMembers(ctx, f, p)
}

// WaitingMember returns one of those that WaitingMembers lists.
func (m *Manager) WaitingMember(ctx context.Context, id int64) (store.WaitingMember, error) {
	row, err := m.admin.WaitingMember(ctx, id)
	return owned(m, row, row.Group.ID, err)
}

// DeleteWaitingMember stops an address from joining one of the manager's groups.
func (m *Manager) DeleteWaitingMember(ctx context.Context, id int64) error {
	return m.delete(ctx, store.WaitingTable, id, func(t store.Tenant) (int64, error) {
		row, err := t.WaitingMember(ctx, id)
		return row.Group.ID, err
	})
}

// delete locks the row before it asks for its group, since an admin may be moving it.
func (m *Manager) delete(ctx context.Context, table store.Table, id int64, groupOf func(store.Tenant) (int64, error)) error {
	return m.redact(m.admin.write(ctx, func(tx store.TenantTx) error {
		if err := tx.Lock(ctx, table, id); err != nil {
			return err
		}
		groupID, err := groupOf(tx.Tenant)
		if _, err = owned(m, id, groupID, err); err != nil {
			return err
		}
		return tx.Delete(ctx, table, id)
	}))
}

// AddMember is the Admin's, by address only. It takes nobody from another group.
func (m *Manager) AddMember(ctx context.Context, groupID int64, who Field[string], until Field[*time.Time]) (roster.Report, error) {
	if err := m.owns(groupID); err != nil {
		return roster.Report{}, err
	}
	report, err := m.admin.addMember(ctx, groupID, who, until, m.ids)
	return report, m.redact(err)
}

// Import is the Admin's, by address only. It takes nobody from another group.
func (m *Manager) Import(ctx context.Context, file []byte, o ImportOptions) (roster.Report, error) {
	if o.GroupID != 0 && m.owns(o.GroupID) != nil {
		return roster.Report{}, Invalid{"group": {Msg(MsgBadGroup, strconv.FormatInt(o.GroupID, 10))}}
	}
	o.within = m.ids
	report, err := m.admin.Import(ctx, file, o)
	return report, m.redact(err)
}

// Export is the Admin's, for one of the manager's groups, or for 0 all of them.
func (m *Manager) Export(ctx context.Context, w io.Writer, groupID int64) error {
	if groupID == 0 {
		return roster.Export(ctx, w, m.admin.read(), m.ids...)
	}
	if err := m.owns(groupID); err != nil {
		return err
	}
	return m.admin.Export(ctx, w, groupID)
}

package manage

import (
	"context"
	"errors"
	"slices"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/store"
)

// Explanation says whether a user may see a course, and why. In mode shadow it is what enforcing would do.
type Explanation struct {
	User   store.UserRef // zero: a visitor
	Status store.Status  // empty for a visitor, and for a user of another organization
	Course store.CourseRef
	Mode   access.Mode
	Forced access.Mode // the setting force_mode, or ""
	// Verdict is that on enrolling, which no other action is stricter than.
	access.Verdict
	Actions  []ActionVerdict
	Through  []store.GroupRef      // the user's groups that have the course
	Rules    []store.CourseRuleRef // by which those have it
	Remedies []Remedy              // any one of them would give access; none if it is allowed
	Notes    []Message             // the reason in words, then what qualifies it
}

// ActionVerdict is the verdict on one action.
type ActionVerdict struct {
	Action access.Action
	access.Verdict
	// UnlessEnrolled marks a denial that does not hold for a user who is enrolled or on the course team,
	// which only the LMS knows.
	UnlessEnrolled bool
}

// Remedy is one change that would give access.
type Remedy struct {
	Kind  RemedyKind
	Group store.GroupRef // zero if the kind has none
	Note  Message
}

// RemedyKind is a kind of Remedy.
type RemedyKind string

// The kinds of Remedy.
const (
	RenewGrant      RemedyKind = "renew_grant"
	RenewMembership RemedyKind = "renew_membership"
	RenewAndLink    RemedyKind = "renew_and_link"
	ActivateAccount RemedyKind = "activate_account"
	JoinGroup       RemedyKind = "join_group"
	LinkGroup       RemedyKind = "link_group"
	JoinAndLink     RemedyKind = "join_and_link"
	MakePublic      RemedyKind = "make_public"
)

// learner returns the proxy's view of a user, or nil for id 0. Only staff may ask about an outsider.
func (a *Admin) learner(ctx context.Context, id int64) (*access.Learner, error) {
	if id == 0 {
		return nil, nil
	}
	l, err := a.service.policy.Learner(ctx, id)
	if errors.Is(err, access.ErrUnknownLearner) || err == nil && l.OrgID != a.Org.ID && !a.Staff {
		return nil, ErrNotFound
	}
	return l, err
}

// Explain puts a user (0: a visitor) and one of the organization's courses through the rule that the proxy
// runs, on the data that it holds.
func (a *Admin) Explain(ctx context.Context, userID int64, courseKey string) (Explanation, error) {
	return a.explain(ctx, userID, "", courseKey)
}

// explain takes the address by which the user was asked for, if they were.
func (a *Admin) explain(ctx context.Context, userID int64, email, courseKey string) (e Explanation, err error) {
	if e.Course.Key, err = askedCourse(courseKey); err != nil {
		return e, err
	}
	catalog, err := a.service.policy.Catalog()
	if err != nil {
		return e, err
	}
	course := catalog.Course(e.Course.Key)
	if course.OrgID != a.Org.ID {
		return e, ErrNotFound
	}
	l, err := a.learner(ctx, userID)
	if err != nil {
		return e, err
	}
	if l != nil {
		e.User = store.UserRef{ID: l.ID, Username: l.Username, Email: l.Email, Name: l.Name}
	}
	var stored store.Course
	if course.Known {
		if stored, err = a.read().Course(ctx, course.Key, store.CourseFilter{}); err != nil {
			return e, err
		}
		e.Course = stored.CourseRef
	}
	e.Mode, e.Forced = course.Mode, a.service.ForcedMode()
	for _, action := range access.Actions {
		caller := &unasked{Stored: access.Stored{User: l}}
		verdict, err := access.Decide(ctx, action, course, caller)
		if err != nil {
			return e, err
		}
		e.Actions = append(e.Actions, ActionVerdict{action, verdict, caller.wantedLMS && !course.MembersOnly})
		if action == access.Enroll {
			e.Verdict = verdict
		}
	}
	e.Notes = e.notes(course)
	if l != nil {
		provisioning, err := a.ProvisioningNotes(ctx, e.User)
		if err != nil {
			return e, err
		}
		e.Notes = append(e.Notes, provisioning...)
	}
	if err := a.joinNotes(ctx, &e); err != nil {
		return e, err
	}
	if err = a.findRemedies(ctx, &e, course, l); err == nil {
		err = a.heedContracts(ctx, &e)
	}
	if err == nil {
		err = a.enrolmentNote(ctx, &e)
	}
	e.Rules = rulesOf(stored, e.Through)
	for _, rule := range e.Rules {
		e.Notes = append(e.Notes, Msg("“%s” has the course by the course rule %s.", rule.Group.Name, rule.Pattern))
	}
	if err == nil && (email != "" || l != nil && l.OrgID == a.Org.ID) {
		err = a.addStatus(ctx, &e, course, email)
	}
	return e, err
}

// unasked is a stored user that notes when the rule would have asked the LMS about them.
type unasked struct {
	access.Stored
	wantedLMS bool
}

func (u *unasked) Attends(context.Context, string) (access.Verdict, error) {
	u.wantedLMS = true
	return access.Verdict{}, nil
}

var reasonNotes = map[access.Verdict]Message{
	access.AllowModeOff:  Msg("The mode is “off”, so the gateway hides nothing."),
	access.AllowPublic:   Msg("The course is public."),
	access.AllowStaff:    Msg("The user is global staff, who see every course."),
	access.AllowOrgAdmin: Msg("The user is an admin of the course’s organization."),
	access.AllowMember:   Msg("The user is in a group that has the course."),
	access.AllowGrant:    Msg("The user holds a grant for the course."),
	access.DenyAnonymous: Msg("Visitors see only public courses."),
	access.DenyUnknown:   Msg("The gateway knows no course with this key, so no group has it. Check its spelling and letter case."),
	access.DenyNotMember: Msg("The course is not public, and the user is in no group that has it."),
}

func (e Explanation) notes(course access.Course) []Message {
	notes := []Message{reasonNotes[e.Verdict]}
	if slices.ContainsFunc(e.Actions, func(v ActionVerdict) bool { return v.UnlessEnrolled }) {
		notes = append(notes, Msg("A user who is enrolled, or on the course team, keeps the course’s pages. Only the LMS knows who is, so this answer leaves that out."))
	}
	if course.MembersOnly && !e.Allowed && e.User.ID != 0 {
		notes = append(notes, Msg("The organization is members-only: a user who is enrolled is told that their access has ended. Only the course team keeps the course’s pages."))
	}
	if e.Mode == access.Shadow && !e.Allowed {
		notes = append(notes, Msg("The mode is “shadow”, so this is only recorded, and nothing is hidden yet."))
	}
	if e.Forced != "" {
		notes = append(notes, Msg("The gateway’s setting force_mode is “%s”, which outranks the organization’s own mode.", e.Forced))
	}
	return notes
}

func (a *Admin) findRemedies(ctx context.Context, e *Explanation, course access.Course, l *access.Learner) error {
	if l != nil && l.OrgID == a.Org.ID {
		if _, held := l.Grants[course.Key]; held {
			e.Remedies = []Remedy{{Kind: RenewGrant, Note: Msg("Renew the user’s grant, which has ended.")}}
		}
		ids, live := slices.Clone(course.Groups), map[int64]bool{}
		for _, m := range l.Memberships {
			ids, live[m.GroupID] = append(ids, m.GroupID), isLive(m)
		}
		groups, err := a.read().GroupsAmong(ctx, ids)
		if err != nil {
			return err
		}
		// Where a learner can have only one group, joining another means leaving theirs.
		mustMove := !a.Org.MultipleGroups && slices.ContainsFunc(ids, func(id int64) bool { return live[id] })
		for _, group := range groups {
			g := store.GroupRef{ID: group.ID, Name: group.Name}
			current, member := live[g.ID]
			switch linked := slices.Contains(course.Groups, g.ID); {
			case linked && current:
				e.Through = append(e.Through, g)
			case linked && member:
				e.Remedies = append(e.Remedies, Remedy{RenewMembership, g, Msg("Renew the user’s membership of “%s”, which has expired.", g.Name)})
			case linked && mustMove:
				e.Remedies = append(e.Remedies, Remedy{JoinGroup, g, Msg("Move the user to “%s”.", g.Name)})
			case linked:
				e.Remedies = append(e.Remedies, Remedy{JoinGroup, g, Msg("Add the user to “%s”.", g.Name)})
			case current:
				e.Remedies = append(e.Remedies, Remedy{LinkGroup, g, Msg("Give the course to “%s”, which the user is in.", g.Name)})
			}
		}
		if len(e.Remedies) == 0 {
			e.Remedies = []Remedy{{Kind: JoinAndLink, Note: Msg("Add the user to a group, and give the course to that group.")}}
		}
	}
	e.Remedies = append(e.Remedies, Remedy{Kind: MakePublic, Note: Msg("Make the course public.")})
	if e.Allowed {
		e.Remedies = nil
	}
	return nil
}

// CatalogEntry is the verdict on one course in a user's catalog.
type CatalogEntry struct {
	Course store.CourseRef
	access.Verdict
	Through []store.GroupRef      // the user's groups that have the course
	Rules   []store.CourseRuleRef // by which those have it
}

// CatalogFilter says which of the organization's courses to list. Its zero value lists the visible ones.
type CatalogFilter struct {
	Search []string // terms, each in the key or the name
	Hidden bool     // the others instead
}

// VisibleCourses lists what a user (0: a visitor) may find in the catalog and enrol in, by key. In mode
// shadow it is what enforcing would leave.
func (a *Admin) VisibleCourses(ctx context.Context, userID int64, f CatalogFilter, p store.Page) (list store.List[CatalogEntry], err error) {
	catalog, err := a.service.policy.Catalog()
	if err != nil {
		return list, err
	}
	l, err := a.learner(ctx, userID)
	if err != nil {
		return list, err
	}
	groups, err := a.liveGroups(ctx, l)
	if err != nil {
		return list, err
	}
	courses, err := a.read().CourseNames(ctx, f.Search)
	if err != nil {
		return list, err
	}
	var keys []string
	for _, ref := range courses {
		course := catalog.Course(ref.Key)
		verdict, err := access.Decide(ctx, access.SeeInCatalog, course, access.Stored{User: l})
		if err != nil {
			return list, err
		}
		if verdict.Allowed == f.Hidden {
			continue
		}
		if list.Count++; list.Count <= p.Offset || p.Limit > 0 && int64(len(list.Items)) == p.Limit {
			continue
		}
		entry := CatalogEntry{Course: ref, Verdict: verdict}
		for _, g := range groups {
			if slices.Contains(course.Groups, g.ID) {
				entry.Through = append(entry.Through, store.GroupRef{ID: g.ID, Name: g.Name})
			}
		}
		list.Items, keys = append(list.Items, entry), append(keys, ref.Key)
	}
	page, err := a.SelectedCourses(ctx, keys)
	for i, entry := range list.Items {
		list.Items[i].Rules = rulesOf(page[entry.Course.Key], entry.Through)
	}
	return list, err
}

func rulesOf(course store.Course, groups []store.GroupRef) (rules []store.CourseRuleRef) {
	for _, g := range groups {
		rules = append(rules, course.RulesOf(g.ID)...)
	}
	return rules
}

func (a *Admin) liveGroups(ctx context.Context, l *access.Learner) ([]store.Group, error) {
	if l == nil {
		return nil, nil
	}
	var ids []int64
	for _, m := range l.Memberships {
		if isLive(m) {
			ids = append(ids, m.GroupID)
		}
	}
	return a.read().GroupsAmong(ctx, ids)
}

func isLive(m access.Membership) bool { return m.ExpiresAt.IsZero() || time.Now().Before(m.ExpiresAt) }

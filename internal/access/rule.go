// Package access decides who may do what with a course.
package access

import (
	"context"
	"slices"
	"time"
)

// Action is one of the LMS's four course permissions.
type Action string

// The four actions.
const (
	Enroll       Action = "course.enroll"
	SeeInCatalog Action = "course.see_in_catalog"
	SeeAboutPage Action = "course.see_about_page"
	SeeExists    Action = "course.see_exists"
)

// Actions lists every action.
var Actions = []Action{Enroll, SeeInCatalog, SeeAboutPage, SeeExists}

// Mode says what becomes of verdicts on an organization's courses.
type Mode string

// The modes.
const (
	Enforce Mode = "enforce"
	Shadow  Mode = "shadow" // verdicts are recorded, and requests pass untouched
	Off     Mode = "off"
)

// Modes lists every mode, strictest first.
var Modes = []Mode{Enforce, Shadow, Off}

// Verdict is the rule's answer, named for the line that gave it. The zero value denies.
type Verdict struct {
	Allowed bool
	Reason  string
}

// Every verdict that the rule can give.
var (
	AllowModeOff    = Verdict{true, "mode_off"}
	AllowPublic     = Verdict{true, "public"}
	AllowStaff      = Verdict{true, "staff"}
	AllowOrgAdmin   = Verdict{true, "org_admin"}
	AllowMember     = Verdict{true, "member"}
	AllowEnrolled   = Verdict{true, "enrolled"}
	AllowCourseTeam = Verdict{true, "course_team"}
	DenyAnonymous   = Verdict{false, "anonymous"}
	DenyUnknown     = Verdict{false, "unknown_course"}
	DenyNotMember   = Verdict{false, "not_member"}
)

// Verdicts lists every verdict.
var Verdicts = []Verdict{
	AllowModeOff, AllowPublic, AllowStaff, AllowOrgAdmin, AllowMember, AllowEnrolled, AllowCourseTeam,
	DenyAnonymous, DenyUnknown, DenyNotMember,
}

// Course is what the rule knows of a course.
type Course struct {
	Key    string // canonical; empty if it does not parse
	Known  bool
	OrgID  int64 // 0: no organization
	Mode   Mode
	Public bool
	Groups []int64
}

// Learner is what the store knows of a user. Values from a Policy are shared: do not change them.
type Learner struct {
	ID, OrgID             int64
	Username, Email, Name string
	Active                bool
	Listed                bool // an import or the LMS's database gave the flags, which outrank the LMS's API
	Suspended             bool // that source says inactive
	Staff, OrgAdmin       bool // Staff includes superusers
	Memberships           []Membership
}

// Membership is a learner's place in a group.
type Membership struct {
	GroupID   int64
	ExpiresAt time.Time // zero: never
}

// InGoodStanding reports whether the learner's staff and admin flags count.
func (l *Learner) InGoodStanding() bool { return l.Active && !l.Suspended }

// IsStaff reports whether the store holds the learner to be active global staff.
func (l *Learner) IsStaff() bool { return l.Staff && l.InGoodStanding() }

// Administers reports whether the learner is an active admin of the organization.
func (l *Learner) Administers(orgID int64) bool {
	return l.OrgAdmin && orgID != 0 && l.OrgID == orgID && l.InGoodStanding()
}

func (l *Learner) memberOfAny(groups []int64) bool {
	return slices.ContainsFunc(l.Memberships, func(m Membership) bool {
		return slices.Contains(groups, m.GroupID) && (m.ExpiresAt.IsZero() || time.Now().Before(m.ExpiresAt))
	})
}

// Caller answers the rule's questions about a user. Each may cost a look-up, so the rule asks only
// when the verdict depends on it.
type Caller interface {
	// Learner returns nil for a visitor.
	Learner(ctx context.Context) (*Learner, error)
	// Staff reports whether the user is active global staff or a superuser.
	Staff(ctx context.Context) (bool, error)
	// Attends returns AllowEnrolled, AllowCourseTeam or the zero Verdict.
	Attends(ctx context.Context, courseKey string) (Verdict, error)
}

// Stored is a Caller who is known from the store alone, so without enrolments. Its zero value is a visitor.
type Stored struct{ User *Learner }

// Learner implements Caller.
func (s Stored) Learner(context.Context) (*Learner, error) { return s.User, nil }

// Staff implements Caller.
func (s Stored) Staff(context.Context) (bool, error) { return s.User != nil && s.User.IsStaff(), nil }

// Attends implements Caller.
func (Stored) Attends(context.Context, string) (Verdict, error) { return Verdict{}, nil }

// Decide is the rule. An error means that there is no verdict. In mode Shadow it answers as in Enforce.
func Decide(ctx context.Context, action Action, course Course, caller Caller) (Verdict, error) {
	if course.Mode == Off {
		return AllowModeOff, nil
	}
	if course.Public {
		return AllowPublic, nil
	}
	l, err := caller.Learner(ctx)
	switch {
	case err != nil:
		return Verdict{}, err
	case l == nil:
		return DenyAnonymous, nil
	case l.Listed && l.IsStaff():
		return AllowStaff, nil
	case l.Administers(course.OrgID):
		return AllowOrgAdmin, nil
	case l.memberOfAny(course.Groups):
		return AllowMember, nil
	}
	staff, staffErr := caller.Staff(ctx)
	if staff {
		return AllowStaff, nil
	}
	// Today's courseware opens through about-routes, so those who are already in a course keep them.
	if (action == SeeAboutPage || action == SeeExists) && course.Key != "" {
		if v, err := caller.Attends(ctx, course.Key); v.Allowed || err != nil {
			return v, err
		}
	}
	switch {
	case staffErr != nil:
		return Verdict{}, staffErr
	case !course.Known:
		return DenyUnknown, nil
	}
	return DenyNotMember, nil
}

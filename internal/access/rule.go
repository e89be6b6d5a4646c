// Package access decides who may do what with a course.
package access

import (
	"cmp"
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
	AllowGrant      = Verdict{true, "grant"}
	AllowEnrolled   = Verdict{true, "enrolled"}
	AllowCourseTeam = Verdict{true, "course_team"}
	DenyAnonymous   = Verdict{false, "anonymous"}
	DenyUnknown     = Verdict{false, "unknown_course"}
	DenyNotMember   = Verdict{false, "not_member"}
	// DenyEnded is for a leaver: someone enrolled, whom a members-only organization no longer lets in.
	DenyEnded = Verdict{false, "access_ended"}
)

// Verdicts lists every verdict.
var Verdicts = []Verdict{
	AllowModeOff, AllowPublic, AllowStaff, AllowOrgAdmin, AllowMember, AllowGrant, AllowEnrolled, AllowCourseTeam,
	DenyAnonymous, DenyUnknown, DenyNotMember, DenyEnded,
}

// Course is what the rule knows of a course.
type Course struct {
	Key         string // canonical; empty if it does not parse
	Name        string // may be empty
	Known       bool
	OrgID       int64 // 0: no organization
	Mode        Mode
	MembersOnly bool // its organization's setting
	Public      bool
	Groups      []int64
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
	Grants                map[string]time.Time // by course key, when each ends; zero: never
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
		return slices.Contains(groups, m.GroupID) && lasts(m.ExpiresAt)
	})
}

func (l *Learner) granted(courseKey string) bool {
	end, ok := l.Grants[courseKey]
	return ok && lasts(end)
}

func lasts(end time.Time) bool { return end.IsZero() || time.Now().Before(end) }

// Caller answers the rule's questions about a user. Each may cost a look-up, so the rule asks only
// when the verdict depends on it.
type Caller interface {
	// Learner returns nil for a visitor.
	Learner(ctx context.Context) (*Learner, error)
	// Staff reports whether the user is active global staff or a superuser.
	Staff(ctx context.Context) (bool, error)
	// Teaches reports whether the user is on the course team.
	Teaches(ctx context.Context, courseKey string) (bool, error)
	// Attends returns AllowEnrolled, AllowCourseTeam or the zero Verdict. Of two that hold, it may return either.
	Attends(ctx context.Context, courseKey string) (Verdict, error)
}

// Stored is a Caller who is known from the store alone, so without enrolments. Its zero value is a visitor.
type Stored struct{ User *Learner }

// Learner implements Caller.
func (s Stored) Learner(context.Context) (*Learner, error) { return s.User, nil }

// Staff implements Caller.
func (s Stored) Staff(context.Context) (bool, error) { return s.User != nil && s.User.IsStaff(), nil }

// Teaches implements Caller.
func (Stored) Teaches(context.Context, string) (bool, error) { return false, nil }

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
	case l.granted(course.Key):
		return AllowGrant, nil
	}
	staff, staffErr := caller.Staff(ctx)
	if staff {
		return AllowStaff, nil
	}
	denial := DenyNotMember
	if !course.Known {
		denial = DenyUnknown
	}
	// Today's courseware opens through about-routes, so those who are already in a course keep them.
	if (action == SeeAboutPage || action == SeeExists) && course.Key != "" {
		v, err := attendance(ctx, course, caller)
		if v.Allowed || err != nil {
			return v, err
		}
		denial = cmp.Or(v, denial)
	}
	if staffErr != nil {
		return Verdict{}, staffErr
	}
	return denial, nil
}

// attendance returns what the caller's place in a course is worth, or the zero Verdict if they have none.
func attendance(ctx context.Context, course Course, caller Caller) (Verdict, error) {
	v, err := caller.Attends(ctx, course.Key)
	if v != AllowEnrolled || !course.MembersOnly {
		return v, err
	}
	switch teaches, err := caller.Teaches(ctx, course.Key); { // a team is usually enrolled too
	case err != nil:
		return Verdict{}, err
	case teaches:
		return AllowCourseTeam, nil
	}
	return DenyEnded, nil
}

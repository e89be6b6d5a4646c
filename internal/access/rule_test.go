package access

import (
	"context"
	"errors"
	"testing"
	"time"
)

var errLookUp = errors.New("the look-up failed")

// asked is a Caller with fixed answers, which notes the questions.
type asked struct {
	learner                          *Learner
	staff                            bool
	teaches                          bool
	teachesErr                       error
	attends                          Verdict
	learnerErr, staffErr, attendsErr error
	questions                        string
}

func (a *asked) Learner(context.Context) (*Learner, error) {
	a.questions += "L"
	return a.learner, a.learnerErr
}

func (a *asked) Staff(context.Context) (bool, error) {
	a.questions += "S"
	return a.staff, a.staffErr
}

func (a *asked) Teaches(context.Context, string) (bool, error) {
	a.questions += "T"
	return a.teaches, a.teachesErr
}

func (a *asked) Attends(context.Context, string) (Verdict, error) {
	a.questions += "A"
	return a.attends, a.attendsErr
}

func TestTheRule(t *testing.T) {
	private := Course{Key: "course-v1:A+B+C", Known: true, OrgID: 1, Mode: Enforce, Groups: []int64{5, 7}}
	off, shadow, public, orphan := private, private, private, private
	off.Mode, shadow.Mode, public.Public, orphan.OrgID = Off, Shadow, true, 0
	member := func(group int64, until time.Time) *Learner {
		return &Learner{Memberships: []Membership{{GroupID: 1}, {GroupID: group, ExpiresAt: until}}}
	}
	closed := private
	closed.MembersOnly = true
	grantee := func(key string, until time.Time) *Learner { return &Learner{Grants: map[string]time.Time{key: until}} }
	outsider, none := &Learner{Active: true, OrgID: 1}, Verdict{}

	// Questions: L is the learner, S the staff flag A attendance and T the team, which last two only the about actions may ask.
	for _, c := range []struct {
		name        string
		course      Course
		caller      asked
		want, about Verdict // about: for see_about_page and see_exists; none: an error
		questions   string
	}{
		{"mode off", off, asked{learnerErr: errLookUp}, AllowModeOff, AllowModeOff, ""},
		{"public", public, asked{learnerErr: errLookUp}, AllowPublic, AllowPublic, ""},
		{"visitor", private, asked{}, DenyAnonymous, DenyAnonymous, "L"},
		{"shadow judges as enforce", shadow, asked{}, DenyAnonymous, DenyAnonymous, "L"},
		{"listed staff", private, asked{learner: &Learner{Active: true, Listed: true, Staff: true}}, AllowStaff, AllowStaff, "L"},
		{"staff by the LMS's word", private, asked{learner: outsider, staff: true}, AllowStaff, AllowStaff, "LS"},
		{"staff no longer", private, asked{learner: &Learner{Active: true, Staff: true}}, DenyNotMember, DenyNotMember, "LSA"},
		{"inactive staff", private, asked{learner: &Learner{Listed: true, Staff: true}}, DenyNotMember, DenyNotMember, "LSA"},
		{"suspended staff", private, asked{learner: &Learner{Active: true, Suspended: true, Listed: true, Staff: true}}, DenyNotMember, DenyNotMember, "LSA"},
		{"admin", private, asked{learner: &Learner{Active: true, OrgID: 1, OrgAdmin: true}}, AllowOrgAdmin, AllowOrgAdmin, "L"},
		{"inactive admin", private, asked{learner: &Learner{OrgID: 1, OrgAdmin: true}}, DenyNotMember, DenyNotMember, "LSA"},
		{"another's admin", private, asked{learner: &Learner{Active: true, OrgID: 2, OrgAdmin: true}}, DenyNotMember, DenyNotMember, "LSA"},
		{"admin of no organization", orphan, asked{learner: &Learner{Active: true, OrgAdmin: true}}, DenyNotMember, DenyNotMember, "LSA"},
		{"member, though inactive", private, asked{learner: member(7, time.Time{})}, AllowMember, AllowMember, "L"},
		{"member for now", private, asked{learner: member(7, time.Now().Add(time.Hour))}, AllowMember, AllowMember, "L"},
		{"member no longer", private, asked{learner: member(7, time.Now().Add(-time.Second))}, DenyNotMember, DenyNotMember, "LSA"},
		{"member of another group", private, asked{learner: member(6, time.Time{})}, DenyNotMember, DenyNotMember, "LSA"},
		{"enrolled", private, asked{learner: outsider, attends: AllowEnrolled}, DenyNotMember, AllowEnrolled, "LSA"},
		{"on the team", private, asked{learner: outsider, attends: AllowCourseTeam}, DenyNotMember, AllowCourseTeam, "LSA"},
		{"granted", closed, asked{learner: grantee(private.Key, time.Time{})}, AllowGrant, AllowGrant, "L"},
		{"granted for now", private, asked{learner: grantee(private.Key, time.Now().Add(time.Hour))}, AllowGrant, AllowGrant, "L"},
		{"granted another course", private, asked{learner: grantee("course-v1:A+B+D", time.Time{})}, DenyNotMember, DenyNotMember, "LSA"},
		{"granted no longer", closed, asked{learner: grantee(private.Key, time.Now().Add(-time.Second)), attends: AllowEnrolled}, DenyNotMember, DenyEnded, "LSAT"},
		{"members only: a member", closed, asked{learner: member(7, time.Time{})}, AllowMember, AllowMember, "L"},
		{"members only: never enrolled", closed, asked{learner: outsider}, DenyNotMember, DenyNotMember, "LSA"},
		{"members only: on the team", closed, asked{learner: outsider, attends: AllowCourseTeam}, DenyNotMember, AllowCourseTeam, "LSA"},
		{"members only: enrolled, and on the team", closed, asked{learner: outsider, attends: AllowEnrolled, teaches: true}, DenyNotMember, AllowCourseTeam, "LSAT"},
		{"members only: team unknown", closed, asked{learner: outsider, attends: AllowEnrolled, teachesErr: errLookUp}, DenyNotMember, none, "LSAT"},
		{"members only: staff flag unknown", closed, asked{learner: outsider, attends: AllowEnrolled, staffErr: errLookUp}, none, none, "LSAT"},
		{"unknown course", Course{Key: private.Key, Mode: Enforce}, asked{learner: outsider}, DenyUnknown, DenyUnknown, "LSA"},
		{"no key", Course{Mode: Enforce}, asked{learner: outsider, attends: AllowEnrolled}, DenyUnknown, DenyUnknown, "LS"},
		{"unidentified", private, asked{learnerErr: errLookUp}, none, none, "L"},
		{"staff flag unknown", private, asked{learner: outsider, staffErr: errLookUp}, none, none, "LSA"},
		{"staff flag unknown, but enrolled", private, asked{learner: outsider, staffErr: errLookUp, attends: AllowEnrolled}, none, AllowEnrolled, "LSA"},
		{"attendance unknown", private, asked{learner: outsider, attendsErr: errLookUp}, DenyNotMember, none, "LSA"},
	} {
		for _, action := range Actions {
			caller, want, questions := c.caller, c.about, c.questions
			if action == Enroll || action == SeeInCatalog {
				want, questions = c.want, questions[:min(len(questions), 2)]
			}
			got, err := Decide(t.Context(), action, c.course, &caller)
			if got != want || (err != nil) != (want == none) || caller.questions != questions {
				t.Errorf("%s, %s: got %v, %v after asking %q; want %v after %q", c.name, action, got, err, caller.questions, want, questions)
			}
		}
	}
}

func TestUnknownKeysBorrowNeitherGrantsNorALaxMode(t *testing.T) {
	const strict, lax = 1, 2
	catalog := (&Catalog{}).
		withCourses(nil, []Course{{Key: "course-v1:Lax+Weld+1", OrgID: strict, Public: true, Groups: []int64{7}}, {Key: "course-v1:Gone+A+1", OrgID: 9}}).
		withOrganizations(Shadow, []Organization{{ID: strict, Mode: Enforce}, {ID: lax, Mode: Off, Claims: []string{"lax"}}})
	for key, want := range map[string]Course{
		"course-v1:Lax+Weld+1":    {Known: true, OrgID: strict, Mode: Enforce, Public: true},
		"course-v1:LAX+weld+1":    {OrgID: strict, Mode: Enforce},
		"course-v1:Lax+Wéｌd+1":    {OrgID: strict, Mode: Enforce},
		"course-v1:LAX+Other+1":   {OrgID: lax, Mode: Off},
		"Lax/Old/1":               {OrgID: lax, Mode: Off},
		"course-v1:Lax+Smørs+1":   {Mode: Enforce}, // MySQL may equate more letters than Fold does
		"course-v1:Nobody+Weld+1": {Mode: Enforce},
		"":                        {Mode: Enforce},
		"course-v1:Gone+A+1":      {Known: true, OrgID: 9, Mode: Enforce},
	} {
		got := catalog.Course(key)
		if got.Known != want.Known || got.OrgID != want.OrgID || got.Mode != want.Mode || got.Public != want.Public || !got.Known && got.Groups != nil {
			t.Errorf("%q: got %+v, want %+v", key, got, want)
		}
	}
	if !catalog.OpensUnknown(nil) || catalog.OpensAll(&Learner{Active: true, OrgAdmin: true, OrgID: strict}) {
		t.Error("an organization that does not enforce opens its unknown courses, and no admin of several sees everything")
	}
}

package identity

import (
	"context"
	"errors"
	"slices"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
)

// teamRoles open pages of a course with no enrolment. Beta testers are enrolled, and are no team.
var teamRoles = []string{"staff", "instructor", "limited_staff", "data_researcher", "ccx_coach"}

// Staff implements access.Caller.
func (u *User) Staff(ctx context.Context) (bool, error) {
	l, err := u.Learner(ctx)
	if err != nil || l.Listed || !l.Active {
		return err == nil && l.IsStaff(), err
	}
	r := u.visit.resolver
	return recall(ctx, u, question[bool]{
		kind: askStaff,
		ask:  func(ctx context.Context) (bool, error) { return r.lms.Staff(ctx, u.visit.site, u.cred, l.ID, l.Staff) },
		learnt: func(ctx context.Context, staff bool) {
			if staff != l.Staff && !r.policy.Down() {
				ctx, cancel := context.WithTimeout(ctx, storeTimeout)
				defer cancel()
				_ = r.directory.SeeStaff(ctx, l.ID, staff) // the verdict does not need it, and the next look-up tries again
			}
		},
	})
}

// Attends implements access.Caller.
func (u *User) Attends(ctx context.Context, courseKey string) (access.Verdict, error) {
	if u.taught(ctx, courseKey) { // which spares them the question about enrolments
		if teaches, _ := u.Teaches(ctx, courseKey); teaches {
			return access.AllowCourseTeam, nil
		}
	}
	enrolled, enrolmentsErr := u.enrolled(ctx, courseKey)
	if enrolled {
		return access.AllowEnrolled, nil
	}
	teaches, rolesErr := u.Teaches(ctx, courseKey)
	if teaches {
		return access.AllowCourseTeam, nil
	}
	return access.Verdict{}, errors.Join(enrolmentsErr, rolesErr)
}

func (u *User) enrolled(ctx context.Context, courseKey string) (bool, error) {
	lms, username := u.visit.resolver.lms, u.answer.account.Username
	list, err := recall(ctx, u, question[openedx.Enrolments]{
		kind: askEnrolments,
		ask: func(ctx context.Context) (openedx.Enrolments, error) {
			return lms.Enrolments(ctx, u.visit.site, u.cred, username)
		},
		doubted: func(list openedx.Enrolments) bool { return !list.Partial && !slices.Contains(list.Keys, courseKey) },
	})
	if listed := slices.Contains(list.Keys, courseKey); listed || !list.Partial {
		return listed, err
	}
	return recall(ctx, u, question[bool]{
		kind: askEnrolments, course: courseKey,
		ask: func(ctx context.Context) (bool, error) {
			return lms.Enrolled(ctx, u.visit.site, u.cred, username, courseKey)
		},
		doubted: func(enrolled bool) bool { return !enrolled },
	})
}

// Teaches implements access.Caller.
func (u *User) Teaches(ctx context.Context, courseKey string) (bool, error) {
	if !u.answer.account.Active { // the LMS gives inactive users no role
		return false, nil
	}
	roles, err := recall(ctx, u, question[openedx.Roles]{kind: askRoles, ask: func(ctx context.Context) (openedx.Roles, error) {
		return u.visit.resolver.lms.Roles(ctx, u.visit.site, u.cred)
	}})
	return err == nil && onTeam(roles, courseKey), err
}

// taught reports whether the user was on a course's team when the LMS was last asked.
func (u *User) taught(ctx context.Context, courseKey string) bool {
	s, err := u.visit.resolver.standing(ctx, u.answer.account.ID)
	if err != nil {
		return false
	}
	roles, _ := s.fact(askRoles).value.(openedx.Roles)
	return onTeam(roles, courseKey)
}

func onTeam(roles openedx.Roles, courseKey string) bool {
	for _, r := range roles.Roles {
		orgWide := r.Course == "" || r.Course == "None"
		if slices.Contains(teamRoles, r.Role) && (r.Course == courseKey || orgWide && r.Org == access.KeyOrg(courseKey)) {
			return true
		}
	}
	return false
}

// Unenrolled says that the user may have left a course, so that the next verdict asks the LMS.
func (u *User) Unenrolled(ctx context.Context) {
	if s, err := u.visit.resolver.standing(context.WithoutCancel(ctx), u.answer.account.ID); err == nil {
		s.forgetEnrolments()
	}
}

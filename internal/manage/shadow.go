package manage

import (
	"cmp"
	"context"
	"errors"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/store"
)

// previewGroups is how many groups a preview of enforcing names.
const previewGroups = 100

// ModeOf returns the mode that holds for an organization.
func (s *Service) ModeOf(org store.Organization) access.Mode {
	return cmp.Or(s.ForcedMode(), s.ChosenMode(org))
}

// ChosenMode returns the mode that holds while none is forced: the organization's own, or else the configured one.
func (s *Service) ChosenMode(org store.Organization) access.Mode { return cmp.Or(org.Mode, s.mode) }

// ForcedMode returns the setting force_mode, or "".
func (s *Service) ForcedMode() access.Mode {
	if s.policy == nil {
		return ""
	}
	return s.policy.Forced
}

// Denial is how often mode shadow would have denied someone one action on one course.
type Denial struct {
	Who    Who
	User   store.UserRef // zero unless Who is WhoLearner
	Course store.CourseRef
	store.Attempts
	// StillDenied is false once a change has given them access.
	StillDenied bool
}

// Who is a kind of person in the shadow report.
type Who string

// The kinds of person. An outsider is a user of another organization, or of none, and is not named.
const (
	WhoLearner  Who = "learner"
	WhoVisitor  Who = "visitor"
	WhoOutsider Who = "outsider"
)

// ShadowDenials lists what mode shadow would have denied on the organization's courses, latest first.
func (a *Admin) ShadowDenials(ctx context.Context, f store.DenialFilter, p store.Page) (list store.List[Denial], err error) {
	if f.Course != "" {
		if f.Course, err = askedCourse(f.Course); err != nil {
			return list, err
		}
	}
	catalog, err := a.service.policy.Catalog()
	if err != nil {
		return list, err
	}
	rows, err := a.read().Denials(ctx, f, p)
	if err != nil {
		return list, err
	}
	list.Count = rows.Count
	for _, row := range rows.Items {
		d := Denial{Who: WhoVisitor, User: row.User, Course: store.CourseRef{Key: row.CourseKey, Name: row.CourseName}, Attempts: row.Attempts}
		var caller access.Stored
		if row.UserID != 0 {
			if d.Who = WhoLearner; row.User.ID == 0 {
				d.Who = WhoOutsider
			}
			if caller.User, err = a.service.policy.Learner(ctx, row.UserID); err != nil && !errors.Is(err, access.ErrUnknownLearner) {
				return list, err
			}
		}
		course := catalog.Course(row.CourseKey)
		course.Mode = access.Enforce
		verdict, err := access.Decide(ctx, row.Action, course, caller)
		if err != nil {
			return list, err
		}
		d.StillDenied = !verdict.Allowed
		list.Items = append(list.Items, d)
	}
	return list, nil
}

// ClearShadowReport starts the organization's report afresh.
func (a *Admin) ClearShadowReport(ctx context.Context) error {
	return a.write(ctx, func(tx store.TenantTx) error { return tx.ClearDenials(ctx) })
}

// EnforcementPreview says what enforcing hides, and from whom, whatever the mode is now.
func (a *Admin) EnforcementPreview(ctx context.Context) (store.Enforcement, error) {
	return a.read().Enforcement(ctx, previewGroups)
}

// PreviewWarnings says why enforcing may hide more than a preview or the shadow report shows.
func (a *Admin) PreviewWarnings(ctx context.Context) ([]Message, error) {
	courses, err := a.read().Courses(ctx, store.CourseFilter{}, store.Page{Limit: 1})
	switch {
	case err != nil:
		return nil, err
	case courses.Count == 0:
		return []Message{Msg("The gateway knows no course yet, so it cannot show what enforcing would hide: that is every course. " +
			"Open the learning platform’s catalog through the gateway, in any mode but “off”, or connect a directory source.")}, nil
	case !a.Org.CoursesListed:
		return []Message{Msg("No directory source lists the courses, so the gateway knows only those that visitors can see. Enforcing hides any others too.")}, nil
	}
	return []Message{}, nil
}

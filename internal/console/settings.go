package console

import (
	"errors"
	"net/url"
	"slices"
	"strconv"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// mode is a mode in an admin's words. Tone is a class of the stylesheet.
type mode struct {
	Value                       access.Mode
	Label, Switch, Effect, Tone string
}

func (r *request) modes() []mode {
	return []mode{
		{access.Enforce, r.T("Enforcing"), r.T("Enforce"), r.T("Learners see only public courses, and those of their groups and grants."), "good"},
		{access.Shadow, r.T("Shadow mode"), r.T("Switch to shadow mode"), r.T("Nothing is hidden. What would be hidden is recorded, so that you can check it first."), "warn"},
		{access.Off, r.T("Off"), r.T("Turn off"), r.T("Nothing is hidden, and nothing is recorded."), "bad"},
	}
}

func (r *request) mode(value access.Mode) (mode, bool) {
	modes := r.modes()
	i := slices.IndexFunc(modes, func(m mode) bool { return m.Value == value })
	return modes[max(i, 0)], i >= 0
}

// ModeOf returns the mode that holds for an organization.
func (r *request) ModeOf(org store.Organization) mode {
	m, _ := r.mode(r.console.Service.ModeOf(org))
	return m
}

// ChosenMode returns the mode that the organization has while none is forced.
func (r *request) ChosenMode() mode {
	m, _ := r.mode(r.console.Service.ChosenMode(r.Admin.Org))
	return m
}

// Forced reports whether the setting force_mode outranks ChosenMode.
func (r *request) Forced() bool { return r.console.Service.ForcedMode() != "" }

// confirmMode shows what a mode would do. With none named, that is enforcing.
func confirmMode(r *request) error {
	if m, _ := r.mode(access.Mode(r.Query.Get("mode"))); m.Value != access.Enforce {
		afterwards := r.T("Whoever enrols meanwhile keeps that course when you enforce again.")
		if r.Admin.Org.MembersOnly {
			afterwards = r.T("Learners whose access has ended get their courses back, until you enforce again.")
		}
		return r.confirm(confirmation{
			Title: r.T("Show every course to everyone?"), Text: r.T("The mode becomes “%s”.", m.Label), Button: m.Switch, Cancel: "/",
			Points: []string{
				m.Effect,
				r.T("Anyone can find and enrol in any course that the learning platform offers them."),
				afterwards,
				r.T("Your groups, members and rules are kept."),
			},
			Form: map[string][]string{"mode": {string(m.Value)}},
		})
	}
	enforcement, err1 := r.Admin.EnforcementPreview(r.ctx)
	unseen, err2 := r.unseenCourses()
	denials, err3 := readPage(r, "page", smallPageSize, func(p store.Page) (store.List[manage.Denial], error) {
		return r.Admin.ShadowDenials(r.ctx, store.DenialFilter{}, p)
	})
	warnings, err4 := r.Admin.PreviewWarnings(r.ctx)
	if err := errors.Join(err1, err2, err3, err4); err != nil {
		return err
	}
	return r.show("enforce", data{
		"Enforcement": enforcement, "Audiences": pageOf(r, "groups", smallPageSize, r.audiences(enforcement)), "Unseen": unseen, "Denials": denials,
		"Enforcing": r.ModeOf(r.Admin.Org).Value == access.Enforce, "Warnings": warnings, "CourseCount": enforcement.Courses,
	})
}

// audience is people who see the same courses.
type audience struct {
	Name, Path               string
	Learners, Visible, Hides int64 // Learners is negative for visitors, whom nobody can count
}

func (r *request) audiences(enforcement store.Enforcement) []audience {
	private := enforcement.Courses - enforcement.PublicCourses
	all := []audience{
		{r.T("Visitors"), "/learners/visitor?show=hidden", -1, enforcement.PublicCourses, private},
		{r.T("Learners with no group"), "/learners?show=none", enforcement.LearnersInNoGroup, enforcement.PublicCourses, private},
	}
	for _, g := range enforcement.Groups {
		all = append(all, audience{g.Name, groupPath(g.ID), g.Learners, g.VisibleCourses, enforcement.Courses - g.VisibleCourses})
	}
	return all
}

func setMode(r *request) error {
	if r.form.Has("clear") {
		if err := r.Admin.ClearShadowReport(r.ctx); err != nil {
			return err
		}
		return r.doneHere(r.T("The record is cleared."))
	}
	m, ok := r.mode(access.Mode(r.form.Get("mode")))
	if !ok {
		return errBadForm
	}
	if _, err := r.Admin.UpdateOrganization(r.ctx, manage.OrganizationRequest{Mode: r.text("mode")}); err != nil {
		return err
	}
	if r.Forced() {
		return r.done("/", r.T("Saved. The mode becomes “%s” once force_mode is unset.", m.Label))
	}
	return r.done("/", r.T("The mode is now “%s”.", m.Label))
}

func storedSettings(_ *request, a *manage.Admin) (url.Values, error) {
	return url.Values{"multiple_groups": {strconv.FormatBool(a.Org.MultipleGroups)}}, nil
}

func showSettings(r *request) error {
	return r.show("settings", data{"Mode": r.ModeOf(r.Admin.Org), "Modes": r.modes()})
}

func saveSettings(r *request) error {
	ctx := r.asking(func(e store.Effects) bool { return e.Count(store.KindMembership) > 0 }, func(store.Effects) confirmation {
		return confirmation{
			Title: r.T("Allow one group for each learner?"), Text: r.T("Ended memberships that are in the way are deleted."),
			Button: r.T("Save"), Cancel: "/settings",
		}
	})
	if _, err := r.Admin.UpdateOrganization(ctx, manage.OrganizationRequest{MultipleGroups: r.flag("multiple_groups")}); err != nil {
		return r.retry(err, showSettings, "multiple_groups")
	}
	return r.doneHere(r.T("Saved. It applies at once."))
}

package console

import (
	"cmp"
	"net/url"
	"strings"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

const membersOnlyPath = "/members-only"

// Enrolled says what becomes of the courses that learners are enrolled in, when nothing else opens those to them.
func (r *request) Enrolled() string {
	switch {
	case !r.Admin.Org.MembersOnly:
		return r.T("Learners keep the courses that they are enrolled in, as “Members only” is off.")
	case r.ModeOf(r.Admin.Org).Value != access.Enforce:
		return r.T("Once you enforce, being enrolled will not keep a course open, as “Members only” is on.")
	}
	return r.T("Being enrolled does not keep a course open, as “Members only” is on. Grades are kept.")
}

func (r *request) lossFilter() (f store.GrantFilter, err error) {
	f.Search, err = r.terms()
	return f, err
}

func storedContact(_ *request, a *manage.Admin) (url.Values, error) {
	return url.Values{"contact": {a.Org.Contact}}, nil
}

func showMembersOnly(r *request) error {
	filter, err := r.lossFilter()
	if err != nil {
		return err
	}
	read, err := r.Admin.ReadEnrolments(r.ctx)
	if err != nil {
		return err
	}
	losses, err := readPage(r, "page", pageSize, func(p store.Page) (store.List[store.Loss], error) { return r.Admin.Losses(r.ctx, filter, p) })
	if err != nil {
		return err
	}
	if !r.form.Has("contact") { // another form was refused
		r.form.Set("contact", r.Admin.Org.Contact)
	}
	return r.show("members_only", data{"Losses": losses, "Read": read, "Gap": r.gap(read), "Mode": r.ModeOf(r.Admin.Org)})
}

// gap says why the known enrolments may not be all, or nothing if they are.
func (r *request) gap(read *store.EnrolmentRead) string {
	switch {
	case read == nil:
		return r.T("Only learners who have opened a course through the gateway are known to be enrolled in it. To list the others too, the gateway needs an OAuth client of the learning platform.")
	case read.Running:
		return r.T("The learning platform is still listing its enrolments (%d so far), so some learners are missing. Reload the page in a while.", read.Enrolments)
	case read.Trouble != "":
		return r.T("The learning platform did not list all its enrolments, so some learners may be missing: %s", read.Trouble)
	}
	return ""
}

// changeMembersOnly takes the page's forms, which it tells apart by their fields.
func changeMembersOnly(r *request) error {
	var message string
	var err error
	switch {
	case r.form.Has("contact"):
		message = r.T("Saved. It applies at once.")
		_, err = r.Admin.UpdateOrganization(r.ctx, manage.OrganizationRequest{Contact: r.text("contact")})
	case r.form.Has("members_only"):
		message, err = r.switchMembersOnly()
	case r.form.Has("grant"):
		message, err = r.grantLosses()
	default:
		return errBadForm
	}
	if err != nil {
		return r.retry(err, showMembersOnly, "contact", "expires_at", "reason")
	}
	return r.doneHere(message)
}

func (r *request) switchMembersOnly() (string, error) {
	on := r.flag("members_only")
	if !on.Value {
		_, err := r.Admin.UpdateOrganization(r.asking(changesAnything, func(store.Effects) confirmation {
			return confirmation{
				Title: r.T("Turn “Members only” off?"), Button: r.T("Turn off"), Cancel: membersOnlyPath,
				Text: r.T("Everyone who is enrolled in a course gets it back, even if they have left its groups."),
			}
		}), manage.OrganizationRequest{MembersOnly: on})
		return r.T("“Members only” is off."), err
	}
	read, err := r.Admin.ReadEnrolments(r.ctx)
	if err != nil {
		return "", err
	}
	first, err := r.Admin.Losses(r.ctx, store.GrantFilter{}, store.Page{Limit: smallPageSize})
	if err != nil {
		return "", err
	}
	_, err = r.Admin.UpdateOrganization(r.asking(changesAnything, func(e store.Effects) confirmation {
		return r.askToTurnOn(e.Foreseen[store.LostCourses], first.Items, r.gap(read))
	}), manage.OrganizationRequest{MembersOnly: on})
	return r.T("“Members only” is on."), err
}

func (r *request) askToTurnOn(lost int64, first []store.Loss, gap string) confirmation {
	c := confirmation{Title: r.T("Turn “Members only” on?"), Button: r.T("Turn on"), Cancel: membersOnlyPath, Harmless: lost == 0}
	text := []string{r.T("Nobody is known to lose a course."), gap}
	if lost > 0 {
		text[0] = r.N("%d enrolment stops opening its course.", "%d enrolments stop opening their courses.", lost)
	}
	if r.ModeOf(r.Admin.Org).Value != access.Enforce {
		text = append(text, r.T("Nothing is hidden until you enforce."))
	}
	c.Text = strings.Join(append(text, r.T("Nobody is unenrolled, and grades are kept.")), " ")
	for _, loss := range first {
		c.Points = append(c.Points, r.T("%s loses “%s”", cmp.Or(personName(loss.User), r.T("Someone from outside")), runName(loss.Course)))
	}
	if more := lost - int64(len(first)); more > 0 {
		c.Points = append(c.Points, r.N("and %d more", "and %d more", more))
	}
	return c
}

func (r *request) grantLosses() (string, error) {
	filter, err := r.lossFilter()
	if err != nil {
		return "", err
	}
	granted, err := r.Admin.GrantLosses(r.asking(changesAnything, func(e store.Effects) confirmation {
		return confirmation{
			Title: r.N("Give %d grant?", "Give %d grants?", e.Count(store.KindGrant)), Button: r.T("Give the grants"), Harmless: true,
			Text: r.T("Each opens one course to one learner, whatever their groups."), Cancel: r.herePath(),
		}
	}), filter, r.grantTerms())
	return r.N("%d grant was given.", "%d grants were given.", granted), err
}

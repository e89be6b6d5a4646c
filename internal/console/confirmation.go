package console

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// digestField carries the digest of the effects that a confirmation showed.
const digestField = "confirm"

// confirmation is a page that says what an action will do, and posts Form back to the same address.
type confirmation struct {
	Title, Text, Button, Cancel string
	Points                      []string
	Harmless                    bool
	Form                        url.Values
	Courses                     []courseList
	Unrestored                  []unrestored // by an undo
	Unnamed                     int64        // more of those

	// These are set by showEffects.
	Effects    []store.Effect
	Enrolments int64
	Narrows    bool // someone may lose a course
	KeptGrants store.List[store.Grant]
}

func (r *request) confirm(c confirmation) error { return r.show("confirm", data{"Confirm": c}) }

// asking returns the context for an operation that may need the admin's consent. If it does, the operation
// is rolled back and returns an error. The handler passes that on, and the admin gets ask's page with the
// effects listed. Its button posts the same form again, which commits only if the effects are still those.
//
// A GET always asks. A first POST asks if it enrols anyone, or if needed says so; nil never does.
func (r *request) asking(needed func(store.Effects) bool, ask func(store.Effects) confirmation) context.Context {
	r.ask = ask
	return manage.OnlyIf(r.ctx, func(e store.Effects) bool {
		if r.form.Has(digestField) {
			return r.posted() && r.form.Get(digestField) == e.Digest
		}
		return r.posted() && e.Enrolments() == 0 && (needed == nil || !needed(e))
	})
}

// changesAnything is a choice of when to ask.
func changesAnything(e store.Effects) bool { return len(e.All) > 0 }

// altersAnything is another, which lets an action pass that only adds.
func altersAnything(e store.Effects) bool {
	return slices.ContainsFunc(e.All, func(effect store.Effect) bool { return effect.Action != store.Created })
}

func (r *request) showEffects(effects store.Effects) error {
	if r.form.Has(digestField) {
		r.status = http.StatusConflict
		r.Alerts = append(r.Alerts, r.T("Things have changed since you were asked, so nothing was done. Check again what will happen."))
	}
	c := r.ask(effects)
	c.Enrolments = effects.Enrolments()
	form := maps.Clone(r.form)
	maps.Copy(form, c.Form)
	form.Set(digestField, effects.Digest)
	c.Effects, c.KeptGrants, c.Form = effects.All, effects.KeptGrants, form
	c.Narrows = r.Admin != nil && slices.ContainsFunc(effects.All, func(e store.Effect) bool {
		opens := []store.Kind{store.KindMembership, store.KindLink, store.KindCourseRule, store.KindPublicCourse, store.KindGrant}
		return e.Organization == r.Admin.Org.ShortName && e.Action != store.Created && slices.Contains(opens, e.Kind)
	}) && effects.Count(store.KindCourse)+effects.Count(store.KindUser) == 0 && !c.Harmless
	return r.confirm(c)
}

// Elsewhere reports whether an effect is in another organization than the admin's present one.
func (c confirmation) Elsewhere(here store.Organization) bool {
	return slices.ContainsFunc(c.Effects, func(e store.Effect) bool { return e.Organization != here.ShortName })
}

// EffectHeading heads the changes of one sort.
func (r *request) EffectHeading(e store.Effect) string {
	things, known := map[store.Kind]string{
		store.KindGroup: r.T("Groups"), store.KindMembership: r.T("Memberships"), store.KindWaitingMember: r.T("Waiting addresses"),
		store.KindLink: r.T("Courses of groups"), store.KindCourseRule: r.T("Course rules"),
		store.KindPublicCourse: r.T("Public courses"), store.KindRule: r.T("Rules"),
		store.KindOrganization: r.T("Organizations"), store.KindHost: r.T("Hosts"), store.KindCourseOrg: r.T("Organization codes"),
		store.KindManager: r.T("Managers"), store.KindGrant: r.T("Grants"), store.KindAdmin: r.T("Admins"), store.KindToken: r.T("Tokens"), store.KindCourse: r.T("Courses"), store.KindUser: r.T("Learners"),
		store.KindSCIMConnection: r.T("Connections"), store.KindJoinLink: r.T("Join links"),
	}[e.Kind]
	if !known {
		things = string(e.Kind)
	}
	return map[store.Action]string{
		store.Created: r.T("%s: %d added", things, e.Count), store.Updated: r.T("%s: %d changed", things, e.Count),
		store.Moved: r.T("%s: %d moved", things, e.Count), store.Deleted: r.T("%s: %d removed", things, e.Count),
	}[e.Action]
}

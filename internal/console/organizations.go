package console

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

var organizationFields = []string{"short_name", "hosts", "course_orgs", "admins", "move_users"}

func listOrganizations(r *request) error {
	all, err := r.Admin.Organizations(r.ctx, store.Page{})
	if err != nil {
		return err
	}
	orgs, err := matching(all.Items, r.Query.Get("q"), func(o store.Organization) []string {
		return slices.Concat([]string{o.ShortName, o.UUID}, o.Hosts, o.Claims)
	})
	if err != nil {
		return err
	}
	warnings, err := r.Admin.HostWarnings(r.ctx, 0)
	if err != nil {
		return err
	}
	sortByName(r, orgs, func(o store.Organization) string { return o.ShortName })
	return r.show("organizations", data{"Organizations": pageOf(r, "page", pageSize, orgs), "Warnings": warnings})
}

func storedOrganization(_ *request, a *manage.Admin) (url.Values, error) {
	return organizationValues(a.Org), nil
}

func organizationValues(org store.Organization) url.Values {
	var admins []string
	for _, admin := range org.Admins {
		admins = append(admins, admin.Username)
	}
	return url.Values{
		"short_name": {org.ShortName}, "hosts": {strings.Join(org.Hosts, "\n")},
		"course_orgs": {strings.Join(org.Claims, "\n")}, "admins": {strings.Join(admins, "\n")},
	}
}

func newOrganization(r *request) error {
	if r.Admin.Org.Implicit && !r.posted() { // the first one takes the single site over, with its admins
		r.form = organizationValues(r.Admin.Org)
		r.form.Del("short_name")
		r.form.Set("hosts", r.console.OAuth.PublicLMS.Host)
	}
	return r.show("organization", data{"New": true})
}

func editOrganization(r *request) error {
	return r.show("organization", data{"New": false})
}

// saveOrganization reads the form's lists, in which users are named rather than numbered.
func (r *request) saveOrganization(page handler, save func(context.Context, manage.OrganizationRequest) (store.Organization, error)) error {
	list := func(name string) []string {
		return strings.FieldsFunc(r.form.Get(name), func(c rune) bool { return unicode.IsSpace(c) || c == ',' || c == ';' })
	}
	admins, err1 := r.Admin.UserIDs(r.ctx, "admins", list("admins"))
	learners, err2 := r.Admin.UserIDs(r.ctx, "move_users", list("move_users"))
	if err := errors.Join(err1, err2); err != nil {
		return r.retry(err, page, organizationFields...)
	}
	takesAway := func(e store.Effects) bool {
		return e.Count(store.KindCourse)+e.Count(store.KindUser, store.Deleted)+e.Count(store.KindAdmin, store.Deleted) > 0
	}
	_, err := save(r.asking(takesAway, r.askToMove), manage.OrganizationRequest{
		ShortName: r.text("short_name"), Hosts: manage.Set(list("hosts")), CourseOrgs: manage.Set(list("course_orgs")),
		Admins: manage.Set(admins), MoveUsers: manage.Set(slices.Concat(admins, learners)),
	})
	if err != nil {
		return r.retry(err, page, organizationFields...)
	}
	return r.done("/organizations", r.T("The organization is saved."))
}

func (r *request) askToMove(e store.Effects) confirmation {
	c := confirmation{
		Title: r.T("Move these to “%s”?", r.form.Get("short_name")), Text: r.T("A course or a person belongs to one organization only."),
		Button: r.T("Move and save"), Cancel: "/organizations",
	}
	if e.Count(store.KindCourse)+e.Count(store.KindUser, store.Deleted) == 0 {
		n := e.Count(store.KindAdmin, store.Deleted)
		c.Title, c.Button = r.N("Remove %d admin?", "Remove %d admins?", n), r.T("Remove and save")
		c.Text = r.T("Someone who is no longer an admin is signed out, and sees only the courses that a learner would.")
	}
	if n := e.Count(store.KindCourse, store.Created); n > 0 {
		m := r.ModeOf(r.Admin.Org)
		if r.change() == manage.Create {
			m = r.ModeOf(store.Organization{})
		}
		c.Points = append(c.Points, r.N(
			"%d course moves. It stops being public, and its groups and grants lose it.",
			"%d courses move. They stop being public, and their groups and grants lose them.", n),
			r.T("This organization’s mode is “%s”.", m.Label)+" "+m.Effect)
	}
	if n := e.Count(store.KindUser, store.Deleted); n > 0 {
		c.Points = append(c.Points, r.N(
			"%d person moves. They lose their groups, their grants and any admin rights in their present organization.",
			"%d people move. They lose their groups, their grants and any admin rights in their present organization.", n),
			r.T("An import or a sync that names another organization for someone moves them back."))
	}
	return c
}

func createOrganization(r *request) error {
	return r.saveOrganization(newOrganization, r.Admin.CreateOrganization)
}

func updateOrganization(r *request) error {
	return r.saveOrganization(editOrganization, r.Admin.UpdateOrganization)
}

func deleteOrganization(r *request) error {
	title := r.T("Delete the organization “%s”?", r.Admin.Org.ShortName)
	err := r.Admin.DeleteOrganization(r.asking(nil, func(store.Effects) confirmation {
		return confirmation{
			Title: title, Button: r.T("Delete the organization"), Cancel: "/organizations/edit",
			Text: r.T("Nothing is deleted from the learning platform."),
			Points: []string{
				r.T("Its courses stop being public, and take the default mode until an organization claims them."),
				r.T("Its admins lose their rights."), r.T("Its history is deleted."),
			},
		}
	}))
	if invalid, ok := errors.AsType[manage.Invalid](err); ok && !r.posted() {
		r.alert(invalid)
		return r.show("error", data{"Title": title, "Text": r.T("It cannot be deleted yet."), "Reference": ""})
	}
	if err != nil {
		return err
	}
	r.Base = Root
	return r.done("/organizations", r.T("The organization is deleted."))
}

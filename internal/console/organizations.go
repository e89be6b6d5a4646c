package console

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

var organizationFields = []string{"short_name", "hosts", "course_orgs", "admins"}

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
	sortByName(r, orgs, func(o store.Organization) string { return o.ShortName })
	return r.show("organizations", data{"Organizations": pageOf(r, "page", pageSize, orgs)})
}

func (r *request) fillOrganization() {
	if org := r.Admin.Org; !r.posted() {
		var admins []string
		for _, admin := range org.Admins {
			admins = append(admins, admin.Username)
		}
		r.form = url.Values{
			"short_name": {org.ShortName}, "hosts": {strings.Join(org.Hosts, "\n")},
			"course_orgs": {strings.Join(org.Claims, "\n")}, "admins": {strings.Join(admins, "\n")},
		}
	}
}

func newOrganization(r *request) error {
	if r.Admin.Org.Implicit && !r.posted() { // the first one takes the single site over, with its admins
		r.fillOrganization()
		r.form.Del("short_name")
	}
	return r.show("organization", data{"New": true})
}

func editOrganization(r *request) error {
	r.fillOrganization()
	return r.show("organization", data{"New": false})
}

// saveOrganization reads the form's lists, in which admins are named rather than numbered.
func (r *request) saveOrganization(page handler, save func(manage.Fields) (store.Organization, error)) error {
	list := func(name string) []string {
		return strings.FieldsFunc(r.form.Get(name), func(c rune) bool { return unicode.IsSpace(c) || c == ',' || c == ';' })
	}
	admins, err := r.Admin.UserIDs(r.ctx, "admins", list("admins"))
	if err != nil {
		return r.retry(err, page, organizationFields...)
	}
	_, err = save(manage.Fields{"short_name": r.form.Get("short_name"), "hosts": list("hosts"), "course_orgs": list("course_orgs"), "admins": admins})
	if invalid, ok := errors.AsType[manage.Invalid](err); ok {
		for _, m := range invalid["admins"] {
			if at := slices.Index(admins, fmt.Sprint(m.Args...)); at >= 0 {
				m.Args[0] = list("admins")[at]
			}
		}
	}
	if err != nil {
		return r.retry(err, page, organizationFields...)
	}
	return r.done("/organizations", r.T("The organization is saved."))
}

func createOrganization(r *request) error {
	return r.saveOrganization(newOrganization, func(f manage.Fields) (store.Organization, error) { return r.Admin.CreateOrganization(r.ctx, f) })
}

func updateOrganization(r *request) error {
	return r.saveOrganization(editOrganization, func(f manage.Fields) (store.Organization, error) { return r.Admin.UpdateOrganization(r.ctx, f) })
}

func confirmDeleteOrganization(r *request) error {
	return r.confirm(confirmation{
		Title: r.T("Delete the organization “%s”?", r.Admin.Org.ShortName), Button: r.T("Delete the organization"), Cancel: "/organizations/edit",
		Text: r.T("Delete its groups first. Nothing is deleted from the learning platform."),
		Points: []string{
			r.T("Its public courses stop being public."), r.T("Its admins lose their rights."), r.T("Its history is deleted."),
		},
	})
}

func deleteOrganization(r *request) error {
	if err := r.Admin.DeleteOrganization(r.ctx); err != nil {
		return r.retry(err, confirmDeleteOrganization)
	}
	r.Base = Root
	return r.done("/organizations", r.T("The organization is deleted."))
}

package adminapi

import (
	"context"
	"net/http"

	"github.com/gorilla/mux"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type organizationJSON struct {
	UUID           string           `json:"uuid"`
	ShortName      string           `json:"short_name"`
	Implicit       bool             `json:"implicit"`
	Mode           *access.Mode     `json:"mode"`
	EffectiveMode  access.Mode      `json:"effective_mode"`
	ForceMode      access.Mode      `json:"force_mode,omitempty"`
	MultipleGroups bool             `json:"multiple_groups"`
	MembersOnly    bool             `json:"members_only"`
	Contact        string           `json:"contact"`
	Hosts          []string         `json:"hosts"`
	CourseOrgs     []string         `json:"course_orgs"`
	Admins         []userRefJSON    `json:"admins"`
	Warnings       []manage.Message `json:"warnings,omitempty"`
}

// currentOrganization stands in a path for the uuid of the organization that the request is about.
const currentOrganization = "current"

var organizationRoutes = []route{
	{path: "organizations/", name: "Organization List", global: true, methods: methods{
		http.MethodGet: listOrganizations, http.MethodPost: createOrganization,
	}},
	{path: "organizations/{uuid}/", name: "Organization Instance", global: true, methods: methods{
		http.MethodGet:    inOrganization(func(c *call) error { return c.reply(http.StatusOK, c.showOrganization(c.admin.Org)) }),
		http.MethodPatch:  inOrganization(updateOrganization),
		http.MethodDelete: inOrganization(func(c *call) error { return c.deleted(c.admin.DeleteOrganization(c.r.Context())) }),
	}},
}

// inOrganization runs a handler in the organization that the path names.
func inOrganization(handle handler) handler {
	return func(c *call) (err error) {
		if uuid := mux.Vars(c.r)["uuid"]; uuid == currentOrganization {
			err = c.enterOrganization()
		} else {
			c.admin, err = c.actor.Of(c.r.Context(), drf.UUID(uuid))
		}
		if err != nil {
			return err
		}
		return handle(c)
	}
}

func listOrganizations(c *call) error {
	return replyPage(c, func(p store.Page) (store.List[store.Organization], error) {
		return c.actor.Organizations(c.r.Context(), p)
	}, c.showOrganization)
}

func createOrganization(c *call) error {
	return c.saveOrganization(http.StatusCreated, c.actor.CreateOrganization)
}

func updateOrganization(c *call) error {
	return c.saveOrganization(http.StatusOK, c.admin.UpdateOrganization)
}

func (c *call) saveOrganization(status int, save func(context.Context, manage.OrganizationRequest) (store.Organization, error)) error {
	return replySaved(c, status, func(b drf.Body) (store.Organization, error) {
		return save(c.r.Context(), manage.OrganizationRequest{
			UUID: manage.Set(drf.UUID(b.Key("uuid").Value)), ShortName: b.Text("short_name"), Hosts: b.Texts("hosts"), CourseOrgs: b.Texts("course_orgs"),
			Admins: b.IDs("admins"), MoveUsers: b.IDs("move_users"), Mode: b.Key("mode"), MultipleGroups: b.Bool("multiple_groups"),
			MembersOnly: b.Bool("members_only"), Contact: b.Text("contact"),
		})
	}, func(org store.Organization) organizationJSON {
		shown := c.showOrganization(org)
		shown.Warnings, _ = c.actor.HostWarnings(c.r.Context(), org.ID) // an error must not deny that it was saved
		return shown
	})
}

func (c *call) showOrganization(o store.Organization) organizationJSON {
	shown := organizationJSON{
		UUID: o.UUID, ShortName: o.ShortName, Implicit: o.Implicit, EffectiveMode: c.api.Service.ModeOf(o), ForceMode: c.api.Service.ForcedMode(),
		MultipleGroups: o.MultipleGroups, MembersOnly: o.MembersOnly, Contact: o.Contact,
		Hosts: o.Hosts, CourseOrgs: o.Claims, Admins: showAll(o.Admins, showUserRef),
	}
	if o.Mode != "" {
		shown.Mode = &o.Mode
	}
	return shown
}

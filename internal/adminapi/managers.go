package adminapi

import (
	"net/http"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// managerMethods is all that a group's manager may call, by the path of its route. Their calls have c.manager
// and c.keeper, and neither c.actor nor c.admin.
var managerMethods = map[string]methods{
	groupsPath: {http.MethodGet: func(c *call) error {
		return replyPage(c, func(p store.Page) (store.List[store.Contract], error) {
			return c.manager.Contracts(c.r.Context(), store.ContractFilter{}, p)
		}, showGroup)
	}},
	groupsPath + idPath: {http.MethodGet: func(c *call) error {
		return replyRow(c, http.StatusOK, func() (store.Contract, error) { return c.manager.Contract(c.r.Context(), c.id()) }, showGroup)
	}},
	"memberships/": {http.MethodGet: func(c *call) error {
		filter := store.MembershipFilter{Group: c.query.ID("group"), User: c.query.ID("user")}
		return replyPage(c, func(p store.Page) (store.List[store.Membership], error) {
			return c.manager.Memberships(c.r.Context(), filter, p)
		}, showMembership)
	}},
	"memberships/" + idPath: {
		http.MethodGet: func(c *call) error {
			return replyRow(c, http.StatusOK, func() (store.Membership, error) { return c.manager.Membership(c.r.Context(), c.id()) }, showMembership)
		},
		http.MethodDelete: func(c *call) error { return c.deleted(c.manager.DeleteMembership(c.r.Context(), c.id())) },
	},
	progressPath:             {http.MethodGet: showProgress},
	progressPath + "export/": {http.MethodGet: exportProgress},
	joinLinksPath:            joinLinkList,
	joinLinksPath + idPath:   joinLinkInstance,
	"memberships/import/":    {http.MethodPost: importMembers},
	"memberships/export/":    {http.MethodGet: exportMembers},
	"waiting-members/": {http.MethodGet: func(c *call) error {
		filter := waitingFilter(c.query)
		return replyPage(c, func(p store.Page) (store.List[store.WaitingMember], error) {
			return c.manager.WaitingMembers(c.r.Context(), filter, p)
		}, showWaiting)
	}},
	"waiting-members/" + idPath: {http.MethodGet: getWaiting, http.MethodDelete: deleteWaiting},
}

// serveManager is the rest of serve for a caller who is no admin.
func (c *call) serveManager(rt route, caller manage.Caller) (err error) {
	method := c.r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	handle := managerMethods[rt.path][method]
	if handle == nil {
		return manage.ErrForbidden
	}
	if c.manager, err = c.api.Service.Manager(c.r.Context(), caller, c.r.Host, drf.UUID(c.query.Get("organization_uuid"))); err != nil {
		return err
	}
	c.keeper = c.manager
	c.bindToPreview()
	return handle(c)
}

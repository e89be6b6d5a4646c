package adminapi

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

const scimPath = "scim-connections/"

type scimConnectionJSON struct {
	ID            int64          `json:"id"`
	Name          string         `json:"name"`
	Domains       []string       `json:"domains"`
	Group         *groupRefJSON  `json:"group"`
	URL           string         `json:"url"`
	Token         string         `json:"token,omitempty"`
	OldTokenUntil *time.Time     `json:"old_token_until"`
	CreatedAt     time.Time      `json:"created_at"`
	LastCallAt    *time.Time     `json:"last_call_at"`
	LastErrorAt   *time.Time     `json:"last_error_at"`
	LastError     string         `json:"last_error"`
	Counts        scimCountsJSON `json:"counts"`
}

type scimCountsJSON struct {
	Users       int64 `json:"users"`
	ActiveUsers int64 `json:"active_users"`
	Groups      int64 `json:"groups"`
	Memberships int64 `json:"memberships"`
	Waiting     int64 `json:"waiting_members"`
	Conflicts   int64 `json:"conflicts"`
}

type scimConflictJSON struct {
	UserName string           `json:"user_name"`
	Email    string           `json:"email"`
	User     int64            `json:"user,omitzero"`
	Group    groupRefJSON     `json:"group,omitzero"`
	Reason   store.SCIMReason `json:"reason"`
	Other    groupRefJSON     `json:"other_group,omitzero"`
	Detail   manage.Message   `json:"detail"`
	Since    time.Time        `json:"since"`
}

func (c *call) showSCIMConnection(s manage.SCIMConnection) scimConnectionJSON {
	shown := scimConnectionJSON{
		ID: s.ID, Name: s.Name, Domains: s.Domains, Token: s.Secret, OldTokenUntil: inUTC(s.OldTokenUntil), CreatedAt: s.CreatedAt.UTC(),
		URL:        cmp.Or(strings.TrimSuffix(c.api.PublicURL, "/"), c.api.Trusted.Scheme(c.r)+"://"+c.r.Host) + manage.SCIMPath + "/",
		LastCallAt: inUTC(s.LastCallAt), LastErrorAt: inUTC(s.LastErrorAt), LastError: s.LastError, Counts: scimCountsJSON(s.Counts),
	}
	if s.Group.ID != 0 {
		shown.Group = new(groupRefJSON(s.Group))
	}
	return shown
}

var scimFields = fieldInfos{
	"id":      idField,
	"name":    {Type: "string", Required: true, Label: "Name", MaxLength: manage.MaxText},
	"domains": {Type: "list", Label: "Domains"},
	"group":   {Type: "field", Label: "Group"},
}

var scimRoutes = []route{
	{path: scimPath, name: "SCIM Connection List", fields: scimFields, methods: methods{
		http.MethodGet:  listSCIMConnections,
		http.MethodPost: saveSCIMConnection(func(int64) manage.Change { return manage.Create }, http.StatusCreated),
	}},
	{path: scimPath + idPath, name: "SCIM Connection Instance", fields: scimFields, methods: methods{
		http.MethodGet:    replySCIMConnection((*manage.Admin).SCIMConnection),
		http.MethodPut:    saveSCIMConnection(manage.Replace, http.StatusOK),
		http.MethodPatch:  saveSCIMConnection(manage.Patch, http.StatusOK),
		http.MethodDelete: func(c *call) error { return c.deleted(c.admin.DeleteSCIMConnection(c.r.Context(), c.id())) },
	}},
	{path: scimPath + idPath + "token/", name: "SCIM Connection Token", methods: methods{http.MethodPost: replySCIMConnection((*manage.Admin).ReplaceSCIMToken)}},
	{path: scimPath + idPath + "old-token/", name: "SCIM Connection Old Token", methods: methods{
		http.MethodDelete: func(c *call) error { return c.deleted(c.admin.RevokeOldSCIMToken(c.r.Context(), c.id())) },
	}},
	{path: scimPath + idPath + "conflicts/", name: "SCIM Connection Conflicts", methods: methods{http.MethodGet: listSCIMConflicts}},
	{path: scimPath + idPath + "check/", name: "SCIM Connection Check", methods: methods{http.MethodPost: replySCIMConnection((*manage.Admin).CheckSCIMConnection)}},
}

func listSCIMConnections(c *call) error {
	return replyPage(c, func(p store.Page) (store.List[manage.SCIMConnection], error) {
		return c.admin.SCIMConnections(c.r.Context(), p)
	}, c.showSCIMConnection)
}

func replySCIMConnection(op func(*manage.Admin, context.Context, int64) (manage.SCIMConnection, error)) handler {
	return func(c *call) error {
		return replyRow(c, http.StatusOK, func() (manage.SCIMConnection, error) { return op(c.admin, c.r.Context(), c.id()) }, c.showSCIMConnection)
	}
}

func saveSCIMConnection(change func(int64) manage.Change, status int) handler {
	return func(c *call) error {
		return replySaved(c, status, func(b drf.Body) (manage.SCIMConnection, error) {
			return c.admin.SaveSCIMConnection(c.r.Context(), change(c.id()),
				manage.SCIMConnectionRequest{Name: b.Text("name"), Domains: b.Texts("domains"), Group: b.ID("group")})
		}, c.showSCIMConnection)
	}
}

func listSCIMConflicts(c *call) error {
	return replyPage(c, func(p store.Page) (store.List[store.SCIMConflict], error) {
		return c.admin.SCIMConflicts(c.r.Context(), c.id(), p)
	}, func(x store.SCIMConflict) scimConflictJSON {
		return scimConflictJSON{x.UserName, x.Address, x.UserID, groupRefJSON(x.Group), x.Reason, groupRefJSON(x.Other), manage.ConflictNote(x), x.Since.UTC()}
	})
}

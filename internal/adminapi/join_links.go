package adminapi

import (
	"net/http"
	"net/url"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type joinLinkJSON struct {
	ID             int64        `json:"id"`
	URL            string       `json:"url"`
	Group          groupRefJSON `json:"group"`
	MaxUses        *int64       `json:"max_uses"`
	Uses           int64        `json:"uses"`
	ExpiresAt      *time.Time   `json:"expires_at"`
	Domains        []string     `json:"domains"`
	MembershipDays *int64       `json:"membership_days"`
	CreatedAt      time.Time    `json:"created_at"`
}

const joinLinksPath = "join-links/"

// The methods serve managers too.
var (
	joinLinkList = methods{
		http.MethodGet: func(c *call) error {
			filter := store.JoinLinkFilter{Group: c.query.ID("group")}
			return replyPage(c, func(p store.Page) (store.List[store.JoinLink], error) {
				return c.keeper.JoinLinks(c.r.Context(), filter, p)
			}, c.showJoinLink)
		},
		http.MethodPost: func(c *call) error { return c.saveJoinLink(manage.Create, http.StatusCreated) },
	}
	joinLinkInstance = methods{
		http.MethodGet: func(c *call) error {
			return replyRow(c, http.StatusOK, func() (store.JoinLink, error) { return c.keeper.JoinLink(c.r.Context(), c.id()) }, c.showJoinLink)
		},
		http.MethodPut:    func(c *call) error { return c.saveJoinLink(manage.Replace(c.id()), http.StatusOK) },
		http.MethodPatch:  func(c *call) error { return c.saveJoinLink(manage.Patch(c.id()), http.StatusOK) },
		http.MethodDelete: func(c *call) error { return c.deleted(c.keeper.RevokeJoinLink(c.r.Context(), c.id())) },
	}
	joinLinkFields = fieldInfos{
		"id": idField, "group": groupField, "expires_at": expiryField, "max_uses": {Type: "integer", Label: "Max uses"},
		"domains": {Type: "list", Label: "Domains"}, "membership_days": {Type: "integer", Label: "Membership days"},
	}
	joinLinkRoutes = []route{
		{path: joinLinksPath, name: "Join Link List", methods: joinLinkList, fields: joinLinkFields},
		{path: joinLinksPath + idPath, name: "Join Link Instance", methods: joinLinkInstance, fields: joinLinkFields},
	}
)

func (c *call) showJoinLink(l store.JoinLink) joinLinkJSON {
	base := c.keeper.JoinBase(url.URL{Scheme: c.api.Trusted.Scheme(c.r), Host: c.r.Host})
	return joinLinkJSON{
		l.ID, base + l.Secret, groupRefJSON(l.Group), l.MaxUses, l.Uses, inUTC(l.ExpiresAt), l.Domains, l.MembershipDays, l.CreatedAt.UTC(),
	}
}

func (c *call) saveJoinLink(change manage.Change, status int) error {
	return replySaved(c, status, func(b drf.Body) (store.JoinLink, error) {
		return c.keeper.SaveJoinLink(c.r.Context(), change, manage.JoinLinkRequest{
			Group: b.ID("group"), MaxUses: b.Count("max_uses"), MembershipDays: b.Count("membership_days"),
			ExpiresAt: b.Time("expires_at"), Domains: b.Texts("domains"),
		})
	}, c.showJoinLink)
}

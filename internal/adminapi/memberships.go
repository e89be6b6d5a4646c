package adminapi

import (
	"strings"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type membershipJSON struct {
	ID        int64        `json:"id"`
	User      userRefJSON  `json:"user"`
	Group     groupRefJSON `json:"group"`
	ExpiresAt *time.Time   `json:"expires_at,omitempty"`
}

// membershipFilter overlooks a value that is no number, as this list did before it had filters.
func membershipFilter(q drf.Query) store.MembershipFilter {
	id := func(name string) int64 {
		if strings.Trim(q.Get(name), "0123456789") != "" {
			return 0
		}
		return q.ID(name)
	}
	return store.MembershipFilter{Group: id("group"), User: id("user")}
}

func showMembership(m store.Membership) membershipJSON {
	return membershipJSON{m.ID, showUserRef(m.User), groupRefJSON(m.Group), inUTC(m.ExpiresAt)}
}

var membershipRoutes = resource[store.Membership, manage.MembershipRequest, membershipJSON]{
	path: "memberships/", name: "Membership", postPatches: true,
	fields: fieldInfos{"id": idField, "user": {Type: "field", Required: true, Label: "User"}, "group": groupField, "expires_at": expiryField},
	list:   listing((*manage.Admin).Memberships, membershipFilter, showMembership), show: showMembership,
	get: (*manage.Admin).Membership, save: (*manage.Admin).SaveMembership, delete: (*manage.Admin).DeleteMembership,
	read: func(b drf.Body) manage.MembershipRequest {
		return manage.MembershipRequest{User: b.ID("user"), Group: b.ID("group"), ExpiresAt: b.Time("expires_at")}
	},
}.routes()

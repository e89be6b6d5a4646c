package manage

import (
	"context"
	"time"

	"course-access-gateway/internal/store"
)

// MembershipRequest needs a user and a group.
type MembershipRequest struct {
	User, Group Field[ID]
	ExpiresAt   Field[*time.Time]
}

var membershipResource = resource[store.Membership]{
	table: store.MembershipsTable, get: store.Tenant.Membership, put: store.TenantTx.SaveMembership,
	duplicate: func(org store.Organization) Invalid {
		if org.MultipleGroups {
			return Invalid{NonField: {Msg(MsgUniqueSet, "user, group")}}
		}
		return Invalid{"user": {Msg(MsgUnique)}}
	},
}

// SaveMembership adds or changes a membership.
func (a *Admin) SaveMembership(ctx context.Context, change Change, r MembershipRequest) (store.Membership, error) {
	a.expectUser(ctx, r.User.Value.Number)
	return membershipResource.save(ctx, a, change, func(c *check, tx store.TenantTx, m *store.Membership) {
		was := *m
		c.user(ctx, tx, r.User, &m.User)
		c.group(ctx, tx, r.Group, &m.Group)
		c.moment("expires_at", r.ExpiresAt, &m.ExpiresAt)
		m.Automatic = was.Automatic && m.User.ID == was.User.ID && m.Group.ID == was.Group.ID
	})
}

// DeleteMembership takes a user out of a group.
func (a *Admin) DeleteMembership(ctx context.Context, id int64) error {
	return a.delete(ctx, store.MembershipsTable, id)
}

package manage

import (
	"context"
	"strconv"
	"strings"
	"time"

	"course-access-gateway/internal/store"
)

const (
	// MaxGroupName is the longest name of a group, in characters.
	MaxGroupName = 32
	maxSeats     = 100_000_000
)

// GroupRequest needs a name.
type GroupRequest struct {
	Name, Description Field[string]
	Seats             Field[*int64] // nil: no limit
	ExpiresAt         Field[*time.Time]
	Managers          Field[[]ID]
	ExtendMembers     Field[Extension] // done once, and not stored
}

// ParseSeats reads a number of seats. "" lifts the limit.
func ParseSeats(text string) Field[*int64] {
	if text = strings.TrimSpace(text); text == "" {
		return Set[*int64](nil)
	}
	seats, err := strconv.ParseInt(text, 10, 64)
	if err != nil || seats < 0 || seats > maxSeats {
		return Set(&seats).Refused(Msg("Give a whole number from 0 to %d, or nothing for no limit.", maxSeats))
	}
	return Set(&seats)
}

// SaveGroup adds or changes a group. Fewer seats than are in use remove nobody.
func (a *Admin) SaveGroup(ctx context.Context, change Change, r GroupRequest) (store.Contract, error) {
	for _, id := range r.Managers.Value[:min(len(r.Managers.Value), expectedManagers)] {
		a.expectUser(ctx, id.Number)
	}
	groups := resource[store.Contract]{table: store.GroupsTable, get: store.Tenant.Contract, put: r.put}
	return groups.save(ctx, a, change, func(c *check, tx store.TenantTx, g *store.Contract) {
		c.text("name", r.Name, textRule{required: true, longest: MaxGroupName}, &g.Name)
		c.text("description", r.Description, textRule{longest: MaxText}, &g.Description)
		r.Seats.into(c, "seats", &g.Seats)
		c.moment("expires_at", r.ExpiresAt, &g.ExpiresAt)
		c.managers(ctx, tx, r.Managers, &g.Managers)
		if extend := r.ExtendMembers.Value; extend != "" && extend != ExtendAll && extend != ExtendLive {
			c.reject("extend_members", `"%s" is not a valid choice. Give "all" or "live".`, extend)
		}
	})
}

func (r GroupRequest) put(tx store.TenantTx, ctx context.Context, g store.Contract) (int64, error) { //nolint:revive // the order of a method expression
	id, err := tx.SaveGroup(ctx, g.Group)
	if err == nil && r.Managers.Given {
		err = tx.SetManagers(ctx, id, g.Managers)
	}
	if err == nil && r.ExtendMembers.Value != "" {
		err = tx.ExtendMembers(ctx, id, r.ExtendMembers.Value == ExtendAll)
	}
	return id, err
}

// DeleteGroup removes a group with its memberships, links, rules and managers.
func (a *Admin) DeleteGroup(ctx context.Context, id int64) error {
	return a.delete(ctx, store.GroupsTable, id)
}

package store

import (
	"context"
	"fmt"
	"time"
)

// TurnedAway is someone whom a rule could not admit, as its group was full or had ended.
type TurnedAway struct {
	User UserRef
	At   time.Time
}

// stillTurnedAway is the condition that a rule would still admit the user of the row a, in the organization $1.
const stillTurnedAway = `EXISTS (SELECT FROM users u WHERE u.id = a.user_id AND u.organization_id = $1 AND ` + activeUser + `)
	AND NOT EXISTS (SELECT FROM memberships m WHERE m.user_id = a.user_id AND (m.group_id = a.group_id OR ` + liveMembership + `))
	AND NOT EXISTS (SELECT FROM removals WHERE user_id = a.user_id AND group_id = a.group_id)`

var turnedAwayView = view[TurnedAway]{
	table: "turned_away", alias: "a", order: "a.at, a.user_id",
	columns: "u.id, u.username, u.email, u.name, a.at", joins: "JOIN users u ON u.id = a.user_id",
	fields: func(a *TurnedAway) []any {
		return []any{&a.User.ID, &a.User.Username, &a.User.Email, &a.User.Name, &a.At}
	},
}

func (t Tenant) turnedAwayFrom(groupID int64) *where {
	return new(where).and("a.group_id = (SELECT id FROM groups WHERE organization_id = ? AND id = ?)", t.orgID, groupID).and(stillTurnedAway)
}

// TurnedAway lists those who still wait for a place in a group, in the order in which they came.
func (t Tenant) TurnedAway(ctx context.Context, groupID int64, p Page) (List[TurnedAway], error) {
	return turnedAwayView.list(ctx, t.db, t.turnedAwayFrom(groupID), p)
}

// TurnedAwayAmong is TurnedAway for some users.
func (t Tenant) TurnedAwayAmong(ctx context.Context, groupID int64, userIDs []int64) ([]TurnedAway, error) {
	return turnedAwayView.page(ctx, t.db, t.turnedAwayFrom(groupID).and("a.user_id = ANY (?)", userIDs), Page{})
}

// AdmitTurnedAway does what the rule could not, for all these people or none, and returns how many joined.
func (t TenantTx) AdmitTurnedAway(ctx context.Context, groupID int64, people []TurnedAway) (int, error) {
	did, err := t.ChangeMembers(ctx, MemberChange{Source: FromRule, Unvetted: true, Join: each(people, func(a TurnedAway) Joiner {
		return Joiner{Member: Member{UserID: a.User.ID, GroupID: groupID, Automatic: true}}
	})})
	if err != nil {
		return 0, err
	}
	_, err = t.db.Exec(ctx, `DELETE FROM turned_away WHERE group_id = $1 AND user_id = ANY ($2)`,
		groupID, each(did.Joined, func(o Outcome) int64 { return o.After.UserID }))
	if err != nil {
		return 0, fmt.Errorf("clear those who were turned away: %w", err)
	}
	return did.Count(Added), nil
}

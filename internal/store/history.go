package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// Kind is the kind of thing that an entry of the history tells of.
type Kind string

// The kinds, as the triggers name them.
const (
	KindGroup         Kind = "group"
	KindMembership    Kind = "membership"
	KindWaitingMember Kind = "waiting_member"
	KindLink          Kind = "group_course"
	KindCourseRule    Kind = "course_rule"
	KindPublicCourse  Kind = "public_course"
	KindGrant         Kind = "grant"
	KindManager       Kind = "manager"
	KindRule          Kind = "rule"
	KindOrganization  Kind = "organization"
	KindHost          Kind = "host"
	KindCourseOrg     Kind = "course_org"
	KindAdmin         Kind = "admin"
	KindToken         Kind = "token"
	KindCourse        Kind = "course" // it entered or left the organization
	KindUser          Kind = "user"   // likewise

	KindSCIMConnection Kind = "scim_connection"
)

// Kinds lists every kind.
var Kinds = []Kind{
	KindGroup, KindMembership, KindWaitingMember, KindLink, KindCourseRule, KindPublicCourse, KindGrant, KindRule, KindManager,
	KindOrganization, KindHost, KindCourseOrg, KindAdmin, KindToken, KindCourse, KindUser,
	KindJoinLink, KindSCIMConnection,
}

// ByExpiry marks the deletion of a row that had ended and was in the way. It is shown as nobody's doing.
const ByExpiry Via = "expiry"

// HistoryVias lists the ways of change that the history tells apart. It counts ByProxy as BySync.
var HistoryVias = []Via{ByHand, ByRule, ByImport, BySync, ByUndo, BySCIM, ByJoinLink, ByExpiry}

// Entry is one change. What it refers to has today's names, or a deleted group its last, or none if it
// has left the organization. A reference that does not apply is zero.
type Entry struct {
	ID            int64
	Batch         *int64 // nil for an entry that is older than batches
	At            time.Time
	Actor         UserRef  // id and username only; zero for the gateway itself and its command line
	Token         TokenRef // that the actor came with; NameTokens gives its name
	Via           Via
	Action        string // "create", "update" or "delete"
	Kind          Kind
	ObjectID      int64
	Before, After map[string]any // nil for what was created, and for what was deleted
	User          UserRef
	Group         GroupRef
	GroupExists   bool
	FormerGroup   GroupRef // of something that moved
	Course        CourseRef
}

// HistoryFilter narrows the history. Zero fields do not.
type HistoryFilter struct {
	Actor, Group, User int64
	Course             string
	Address            string // a waiting member's
	Kind               Kind
	Via                Via
	// After makes the list a feed of the entries after that id, oldest first.
	After        *int64
	Since, Until time.Time // both included
	// Unowned adds what belongs to no organization, which is the tokens of staff.
	Unowned bool
}

// stateInHistory spells an expiry as the API does. A member's source is kept for undoing, and shown only if it is a link.
// A group or a rule shows only the options that it has.
func stateInHistory(state string) string {
	return `CASE WHEN h.kind IN ('group', 'rule') THEN jsonb_strip_nulls(` + state + `::jsonb) ELSE ` + state + `::jsonb - 'source' END
		|| jsonb_strip_nulls(jsonb_build_object('expires_at', replace(` + state + ` ->> 'expires_at', '+00:00', 'Z'),
			'join_link', ` + linkOf(state+` ->> 'source'`) + `))`
}

func groupNameInHistory(id string) string {
	return `coalesce(` + id + `, 0), coalesce(
		(SELECT name FROM groups WHERE id = ` + id + ` AND organization_id = h.organization_id),
		(SELECT min(before ->> 'name') FROM history d
		 WHERE d.kind = 'group' AND d.after IS NULL AND d.object_id = ` + id + ` AND d.organization_id = h.organization_id), '')`
}

var historyView = view[Entry]{
	table: "history", alias: "h", order: "h.id DESC",
	columns: `h.id, h.batch, h.at, CASE h.via WHEN 'expiry' THEN 0 ELSE coalesce(h.actor_id, 0) END,
		CASE h.via WHEN 'expiry' THEN '' ELSE coalesce(a.username, '') END,
		CASE h.via WHEN 'expiry' THEN 0 ELSE coalesce(h.token_id, 0) END, h.via,
		CASE WHEN h.before IS NULL THEN 'create' WHEN h.after IS NULL THEN 'delete' ELSE 'update' END,
		h.kind, coalesce(h.object_id, 0), ` + stateInHistory("h.before") + `, ` + stateInHistory("h.after") + `,
		coalesce(h.user_id, 0), coalesce(u.username, ''), coalesce(u.email, ''), coalesce(u.name, ''),
		` + groupNameInHistory("h.group_id") + `, ` + groupNameInHistory("h.former_group_id") + `,
		coalesce(h.course_key, ''), coalesce(c.name, ''), EXISTS (SELECT FROM groups WHERE id = h.group_id)`,
	joins: `LEFT JOIN users a ON a.id = h.actor_id
		LEFT JOIN users u ON u.id = h.user_id AND h.organization_id IN (u.organization_id, 0)
		LEFT JOIN courses c ON c.key = h.course_key AND c.organization_id = h.organization_id`,
	fields: func(e *Entry) []any {
		return []any{
			&e.ID, &e.Batch, &e.At, &e.Actor.ID, &e.Actor.Username, &e.Token.ID, &e.Via, &e.Action, &e.Kind, &e.ObjectID, &e.Before, &e.After,
			&e.User.ID, &e.User.Username, &e.User.Email, &e.User.Name,
			&e.Group.ID, &e.Group.Name, &e.FormerGroup.ID, &e.FormerGroup.Name, &e.Course.Key, &e.Course.Name, &e.GroupExists,
		}
	},
}

// History lists changes, newest first.
func (t Tenant) History(ctx context.Context, f HistoryFilter, p Page) (List[Entry], error) {
	w := t.historyConditions(f)
	if f == (HistoryFilter{}) {
		return historyView.listBy(ctx, t.db, w, p, `SELECT coalesce(sum(n), 0) FROM tallies WHERE organization_id = $1 AND group_id = -1`)
	}
	if f.After != nil {
		return t.feed(ctx, w, *f.After, p)
	}
	return historyView.list(ctx, t.db, w, p)
}

func (t Tenant) historyConditions(f HistoryFilter) *where {
	w := t.scope("h")
	if f.Unowned {
		w = new(where).and("h.organization_id IN (?, 0)", t.orgID)
	}
	if f.Actor != 0 {
		w.and("h.actor_id = ? AND h.via <> 'expiry'", f.Actor)
	}
	if f.Group != 0 {
		w.and("h.group_id IS NOT NULL AND array_remove(ARRAY[h.group_id, h.former_group_id], NULL) @> ARRAY[?::bigint]", f.Group)
	}
	if f.User != 0 { // with the time that their address spent waiting
		w.and(`h.user_id = ? OR h.former_user_id = ?
			OR h.address = (SELECT email_folded FROM users WHERE organization_id = $1 AND id = ?)`, f.User, f.User, f.User)
	}
	if f.Address != "" {
		w.and("h.address = ANY (?)", foldedSpellings(storable(f.Address)))
	}
	if f.Course != "" {
		w.and("h.course_key = ? OR h.former_course = ?", f.Course, f.Course)
	}
	if f.Kind != "" {
		w.and("h.kind = ?", string(f.Kind))
	}
	if f.Via != "" {
		w.and("h.via = ?", string(f.Via))
	}
	if !f.Since.IsZero() {
		w.and("h.at >= ?", f.Since)
	}
	if !f.Until.IsZero() {
		w.and("h.at <= ?", f.Until)
	}
	return w
}

// DeletedGroups returns the groups that only the history knows, under their last names.
func (t Tenant) DeletedGroups(ctx context.Context) ([]Group, error) {
	rows, _ := t.db.Query(ctx, `
		SELECT DISTINCT ON (object_id) object_id, before ->> 'name' FROM history h
		WHERE organization_id = $1 AND kind = 'group' AND after IS NULL AND NOT EXISTS (SELECT FROM groups WHERE id = h.object_id)
		ORDER BY object_id, id DESC`, t.orgID)
	groups, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (g Group, err error) {
		err = row.Scan(&g.ID, &g.Name)
		return g, err
	})
	if err != nil {
		return nil, fmt.Errorf("read deleted groups: %w", err)
	}
	return groups, nil
}

package store

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
)

// The table of join links, and how the history names them and what they do.
const (
	JoinLinksTable Table = "join_links"
	KindJoinLink   Kind  = "join_link"
	ByJoinLink     Via   = "link"
)

// JoinLink lets whoever has it join a group.
type JoinLink struct {
	ID, OrgID      int64
	Group          GroupRef
	Secret         string
	MaxUses        *int64 // nil: no limit
	Uses           int64
	ExpiresAt      *time.Time // of the link; nil: never
	Domains        []string   // as openedx.DomainKey gives them; none: any
	MembershipDays *int64     // nil: as long as the group lasts
	CreatedAt      time.Time
	Ended          bool // the link, or its group
}

// UsedUp reports whether the link admits nobody more.
func (l JoinLink) UsedUp() bool { return l.MaxUses != nil && l.Uses >= *l.MaxUses }

// Source is that of the members who came by the link.
func (l JoinLink) Source() Source { return Source("link:" + strconv.FormatInt(l.ID, 10)) }

// JoinLinkFilter narrows a list of join links. Zero fields do not.
type JoinLinkFilter struct {
	Group int64
	Among []int64 // groups
}

var joinLinkView = view[JoinLink]{
	table: "join_links", alias: "l", order: "l.id",
	columns: `l.id, l.organization_id, g.id, g.name, l.secret, l.max_uses, l.uses, l.expires_at, l.domains, l.membership_days, l.created_at,
		coalesce(least(l.expires_at, g.expires_at) <= now(), false)`,
	joins: "JOIN groups g ON g.id = l.group_id",
	fields: func(l *JoinLink) []any {
		return []any{
			&l.ID, &l.OrgID, &l.Group.ID, &l.Group.Name, &l.Secret, &l.MaxUses, &l.Uses, &l.ExpiresAt, &l.Domains, &l.MembershipDays, &l.CreatedAt, &l.Ended,
		}
	},
}

// JoinLinks lists join links, oldest first.
func (t Tenant) JoinLinks(ctx context.Context, f JoinLinkFilter, p Page) (List[JoinLink], error) {
	w := t.inGroup("l", f.Group)
	if f.Among != nil {
		w.and("l.group_id = ANY (?)", f.Among)
	}
	return joinLinkView.list(ctx, t.db, w, p)
}

// JoinLink returns one join link.
func (t Tenant) JoinLink(ctx context.Context, id int64) (JoinLink, error) {
	return joinLinkView.one(ctx, t.db, t.scope("l").and("l.id = ?", id))
}

// FindJoinLink returns the link of any organization that has the secret, or else the id.
func (s *Store) FindJoinLink(ctx context.Context, secret string, id int64) (JoinLink, error) {
	return joinLinkView.one(ctx, s.pool, new(where).and("l.secret = ? OR l.id = ?", secret, id))
}

// SaveJoinLink adds a link if its ID is 0, and otherwise updates it. It returns the ID.
func (t TenantTx) SaveJoinLink(ctx context.Context, l JoinLink) (int64, error) {
	return t.save(ctx, JoinLinksTable, l.ID, "group_id, secret, max_uses, expires_at, domains, membership_days",
		l.Group.ID, l.Secret, l.MaxUses, l.ExpiresAt, append([]string{}, l.Domains...), l.MembershipDays)
}

// CountUse adds one to a link's uses.
func (t TenantTx) CountUse(ctx context.Context, l JoinLink) error {
	return execOne(ctx, t.db, `UPDATE join_links SET uses = uses + 1 WHERE organization_id = $1 AND id = $2`, t.orgID, l.ID)
}

// CameBy reports whether the link has ever admitted a user.
func (t Tenant) CameBy(ctx context.Context, l JoinLink, userID int64) (came bool, err error) {
	err = t.db.QueryRow(ctx, `SELECT EXISTS (SELECT FROM history WHERE organization_id = $1 AND user_id = $2 AND after ->> 'source' = $3)`,
		t.orgID, userID, string(l.Source())).Scan(&came)
	if err != nil {
		return false, fmt.Errorf("read who came by a link: %w", err)
	}
	return came, nil
}

// LinkJoin is a membership that a link gave.
type LinkJoin struct {
	Group  string
	LinkID int64
}

// LinkJoins returns a user's. Their links may have been revoked since.
func (t Tenant) LinkJoins(ctx context.Context, userID int64) ([]LinkJoin, error) {
	rows, _ := t.db.Query(ctx, `SELECT g.name, `+linkOf("m.source")+` FROM memberships m JOIN groups g ON g.id = m.group_id
		WHERE m.organization_id = $1 AND m.user_id = $2 AND m.source ~ '^link:\d+$' ORDER BY m.id`, t.orgID, userID)
	joins, err := pgx.CollectRows(rows, pgx.RowToStructByPos[LinkJoin])
	if err != nil {
		return nil, fmt.Errorf("read a user's join links: %w", err)
	}
	return joins, nil
}

// linkOf gives the id of the link that a source names, or null.
func linkOf(source string) string { return `substring(` + source + ` FROM '^link:(\d+)$')::bigint` }

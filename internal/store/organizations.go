package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
)

// Organization is a tenant and its settings.
type Organization struct {
	ID              int64
	UUID, ShortName string
	Implicit        bool        // none is defined, so this one owns every host, user and course
	Mode            access.Mode // empty: the configured mode
	MultipleGroups  bool
	MembersOnly     bool   // being enrolled opens no private course
	Contact         string // shown to learners whose access has ended
	CoursesListed   bool
	Hosts, Claims   []string
	Inherited       []string // those of Claims that give way to another organization's
	Admins          []UserRef
}

var organizationView = view[Organization]{
	table: "organizations", alias: "o", order: "o.id",
	columns: `o.id, o.uuid::text, o.short_name, o.implicit, coalesce(o.mode, ''), o.multiple_groups, o.members_only, o.contact, o.courses_listed,
		ARRAY(SELECT host FROM organization_hosts WHERE organization_id = o.id ORDER BY host),
		ARRAY(SELECT spelling FROM organization_claims WHERE organization_id = o.id ORDER BY key_org),
		ARRAY(SELECT spelling FROM organization_claims WHERE organization_id = o.id AND inherited),
		(SELECT json_agg(json_build_object('ID', id, 'Username', username, 'Email', email, 'Name', name) ORDER BY id)
		 FROM users WHERE organization_id = o.id AND org_admin)`,
	fields: func(o *Organization) []any {
		return []any{
			&o.ID, &o.UUID, &o.ShortName, &o.Implicit, &o.Mode, &o.MultipleGroups, &o.MembersOnly, &o.Contact, &o.CoursesListed,
			&o.Hosts, &o.Claims, &o.Inherited, &o.Admins,
		}
	},
}

// Organizations lists all organizations.
func (s *Store) Organizations(ctx context.Context, p Page) (List[Organization], error) {
	return organizationView.list(ctx, s.pool, new(where), p)
}

// Organization returns the tenant's own organization.
func (t Tenant) Organization(ctx context.Context) (Organization, error) {
	return organizationView.one(ctx, t.db, new(where).and("o.id = ?", t.orgID))
}

// OrganizationByUUID returns the organization with a well-formed uuid.
func (s *Store) OrganizationByUUID(ctx context.Context, uuid string) (Organization, error) {
	return organizationView.one(ctx, s.pool, new(where).and("o.uuid = ?", uuid))
}

// OrganizationAt returns the organization that owns a host.
func (s *Store) OrganizationAt(ctx context.Context, host string) (Organization, error) {
	w := &where{args: []any{openedx.ParseHost(host)}}
	return organizationView.one(ctx, s.pool, w.and("o.id = "+hostOwner))
}

// LockOrganizations makes changes to organizations take turns, so that what one has checked stays true.
func (t *Tx) LockOrganizations(ctx context.Context) error {
	if _, err := t.tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('gateway organizations'))`); err != nil {
		return fmt.Errorf("lock organizations: %w", err)
	}
	return nil
}

// OtherOrganizations returns every organization but the one with that id.
func (t *Tx) OtherOrganizations(ctx context.Context, id int64) ([]Organization, error) {
	return organizationView.page(ctx, t.tx, new(where).and("o.id <> ?", id), Page{})
}

// SaveSettings sets the organization's short name and mode.
func (t TenantTx) SaveSettings(ctx context.Context, o Organization) error {
	_, err := t.db.Exec(ctx, `
		UPDATE organizations SET short_name = $2, mode = nullif($3, ''), members_only = $4, contact = $5
		WHERE id = $1 AND (short_name, coalesce(mode, ''), members_only, contact) <> ($2, $3, $4, $5)`,
		t.orgID, o.ShortName, string(o.Mode), o.MembersOnly, o.Contact)
	if err != nil {
		return fmt.Errorf("save the organization: %w", err)
	}
	return nil
}

// SetMultipleGroups changes whether a user may be in several groups. It cannot be turned off while any
// are: it then returns their number, and the transaction must be abandoned.
func (t TenantTx) SetMultipleGroups(ctx context.Context, multiple bool) (inSeveral int64, err error) {
	if _, err := t.db.Exec(ctx, `UPDATE organizations SET multiple_groups = $2 WHERE id = $1`, t.orgID, multiple); err != nil {
		return 0, fmt.Errorf("save the organization: %w", err)
	}
	delete(t.multipleGroups, t.orgID)
	if !multiple { // of each user's memberships only the one that lasts longest can stay
		err := t.db.QueryRow(ctx, `
			WITH spare AS (
				SELECT id, user_id, live FROM (
					SELECT id, user_id, `+liveMembership+` AS live, row_number() OVER (PARTITION BY user_id ORDER BY `+inLiveGroup+` DESC, expires_at DESC) AS place
					FROM memberships m WHERE organization_id = $1) ranked
				WHERE place > 1
			), gone AS (DELETE FROM memberships WHERE id IN (SELECT id FROM spare WHERE NOT live))
			SELECT count(DISTINCT user_id) FROM spare WHERE live`, t.orgID).Scan(&inSeveral)
		if err != nil {
			return 0, fmt.Errorf("find users in several groups: %w", err)
		}
		if inSeveral > 0 {
			return inSeveral, nil
		}
	}
	if _, err := t.db.Exec(ctx, `UPDATE memberships SET exclusive = NOT $2 WHERE organization_id = $1 AND exclusive = $2`, t.orgID, multiple); err != nil {
		return 0, fmt.Errorf("mark memberships: %w", err)
	}
	return 0, nil
}

// SetAdmins replaces the organization's admins. A user with no organization joins it. It returns the ids
// that are unknown and those that are another organization's, and the transaction must then be abandoned.
func (t TenantTx) SetAdmins(ctx context.Context, ids []int64) (unknown, foreign []int64, err error) {
	err = t.db.QueryRow(ctx, `
		WITH demoted AS (
			UPDATE users SET org_admin = false WHERE organization_id = $1 AND org_admin AND id NOT IN (SELECT unnest($2::bigint[]))
		), promoted AS (
			UPDATE users SET org_admin = true, organization_id = $1, placed = true
			WHERE id = ANY ($2) AND (organization_id IS NULL OR organization_id = $1 AND NOT org_admin)
		)
		SELECT ARRAY(SELECT unnest($2) EXCEPT SELECT id FROM users WHERE id = ANY ($2)),
		       ARRAY(SELECT id FROM users WHERE id = ANY ($2) AND organization_id <> $1 ORDER BY id)`,
		t.orgID, ids).Scan(&unknown, &foreign)
	if err != nil {
		return nil, nil, fmt.Errorf("set admins: %w", err)
	}
	return unknown, foreign, nil
}

// MoveUsers puts users in the organization as a source would, so they lose their groups and admin rights
// elsewhere. It leaves alone those who are in it, and returns the ids that are unknown or retired.
func (t TenantTx) MoveUsers(ctx context.Context, ids []int64) (unknown []int64, err error) {
	rows, _ := t.db.Query(ctx, `
		SELECT id, username, email, name, active, coalesce(organization_id, 0) FROM users
		WHERE id = ANY ($1) AND NOT retired ORDER BY id FOR UPDATE`, ids)
	var moving []UserFacts
	var a openedx.Account
	var orgID int64
	unknown = slices.Clone(ids)
	_, err = pgx.ForEachRow(rows, []any{&a.ID, &a.Username, &a.Email, &a.Name, &a.Active, &orgID}, func() error {
		unknown = slices.DeleteFunc(unknown, func(id int64) bool { return id == a.ID })
		if orgID != t.orgID {
			moving = append(moving, UserFacts{Account: a, Placed: true, OrgID: t.orgID})
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the users to move: %w", err)
	}
	_, err = t.PutUsers(ctx, moving)
	return unknown, err
}

// DeleteOrganization removes the organization with its groups and public courses. Its users are left with
// none, and its courses go to whoever claims them. After the last one, a new implicit one owns everything.
func (t TenantTx) DeleteOrganization(ctx context.Context) error {
	for _, statement := range []string{
		`DELETE FROM groups WHERE organization_id = $1`,
		`DELETE FROM public_courses WHERE organization_id = $1`,
		`DELETE FROM organization_claims WHERE organization_id = $1`,
		`UPDATE organizations SET sole = false WHERE id = $1`,
		`UPDATE courses SET organization_id = claimant(key_org), org_named = false WHERE organization_id = $1`,
		`UPDATE users SET organization_id = NULL, org_admin = false, placed = false WHERE organization_id = $1`,
		`DELETE FROM organizations WHERE id = $1`,
		`WITH single AS (
			INSERT INTO organizations (short_name, implicit) SELECT 'default', true
			WHERE NOT EXISTS (SELECT FROM organizations WHERE id <> $1) RETURNING id
		), adopted AS (UPDATE users SET organization_id = single.id, org_admin = false FROM single)
		UPDATE courses SET organization_id = single.id, org_named = false FROM single`,
	} {
		if _, err := t.db.Exec(ctx, statement, t.orgID); err != nil {
			return fmt.Errorf("delete the organization: %w", err)
		}
	}
	return nil
}

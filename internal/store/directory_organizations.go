package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// OrganizationFacts is what one source says of one organization.
type OrganizationFacts struct {
	ShortName string
	UUID      string   // canonical; empty if the source has none
	Hosts     []string // from openedx.ParseHost
	Insists   bool     // it takes its hosts from whoever has them, which is otherwise an error
}

// Tenants finds organizations for a source's records.
type Tenants struct {
	Implicit int64            // 0 once an organization is defined
	ByName   map[string]int64 // by lower-case short name
	ByHost   map[string]int64
}

// Tenants returns the organizations as they are now.
func (t *Tx) Tenants(ctx context.Context) (Tenants, error) {
	tenants := Tenants{ByName: map[string]int64{}, ByHost: map[string]int64{}}
	rows, _ := t.tx.Query(ctx, `
		SELECT id, short_name, implicit, ARRAY(SELECT host FROM organization_hosts WHERE organization_id = o.id) FROM organizations o`)
	var id int64
	var name string
	var implicit bool
	var hosts []string
	_, err := pgx.ForEachRow(rows, []any{&id, &name, &implicit, &hosts}, func() error {
		if implicit {
			tenants.Implicit = id
		} else {
			tenants.ByName[strings.ToLower(name)] = id
		}
		for _, host := range hosts {
			tenants.ByHost[host] = id
		}
		return nil
	})
	if err != nil {
		return tenants, fmt.Errorf("read organizations: %w", err)
	}
	return tenants, nil
}

// PutOrganizations saves what is new about organizations, each found by its uuid or else its short name.
// A new one claims the course keys that bear its short name, if it can. None is ever deleted.
func (t *Tx) PutOrganizations(ctx context.Context, orgs []OrganizationFacts) (Counts, error) {
	counts := Counts{Read: len(orgs)}
	if len(orgs) == 0 {
		return counts, nil
	}
	if err := t.LockOrganizations(ctx); err != nil {
		return counts, err
	}
	ids := make([]int64, len(orgs))
	added, changed := map[int64]bool{}, map[int64]bool{}
	for i, o := range orgs {
		id, isNew, differs, err := t.putOrganization(ctx, o)
		if err == nil && slices.Contains(ids, id) {
			err = errors.New("its short name is that of the organization with another record's uuid")
		}
		if err != nil {
			return counts, fmt.Errorf("organization %q: %w", o.ShortName, err)
		}
		// All let go of their old hosts before any takes a new one, as a host may pass between them.
		tag, err := t.tx.Exec(ctx, `
			DELETE FROM organization_hosts
			WHERE CASE organization_id WHEN $1 THEN listed AND host <> ALL (coalesce($2::text[], '{}')) ELSE $3 AND host = ANY ($2) END`,
			id, o.Hosts, o.Insists)
		if err != nil {
			return counts, fmt.Errorf("organization %q: %w", o.ShortName, err)
		}
		ids[i], added[id], changed[id] = id, isNew, differs || tag.RowsAffected() > 0
	}
	for i, o := range orgs {
		id := ids[i]
		tookHost, err := t.takeHosts(ctx, id, o.Hosts)
		if err == nil && added[id] {
			err = t.ClaimOwnName(ctx, id, o.ShortName)
		}
		switch {
		case err != nil:
			return counts, fmt.Errorf("organization %q: %w", o.ShortName, err)
		case added[id]:
			counts.Added++
		case changed[id] || tookHost:
			counts.Changed++
		}
	}
	return counts, nil
}

func (t *Tx) putOrganization(ctx context.Context, o OrganizationFacts) (id int64, added, changed bool, err error) {
	rows, _ := t.tx.Query(ctx, `
		SELECT id FROM organizations WHERE NOT implicit AND (uuid = nullif($2, '')::uuid OR lower(short_name) = lower($1))`, o.ShortName, o.UUID)
	id, err = pgx.CollectExactlyOneRow(rows, pgx.RowTo[int64])
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		id, err = t.DefineOrganization(ctx, o.ShortName, o.UUID)
		return id, true, false, err
	case errors.Is(err, pgx.ErrTooManyRows):
		return 0, false, false, fmt.Errorf("one organization has that short name, and another has the uuid %s", o.UUID)
	case err != nil:
		return 0, false, false, err
	}
	tag, err := t.tx.Exec(ctx, `
		UPDATE organizations SET short_name = $2, uuid = coalesce(nullif($3, '')::uuid, uuid)
		WHERE id = $1 AND (short_name <> $2 OR uuid <> nullif($3, '')::uuid)`, id, o.ShortName, o.UUID)
	return id, false, tag.RowsAffected() > 0, err
}

func (t *Tx) takeHosts(ctx context.Context, orgID int64, hosts []string) (bool, error) {
	var host, owner string
	err := t.tx.QueryRow(ctx, `
		SELECT host, short_name FROM organization_hosts JOIN organizations o ON o.id = organization_id
		WHERE host = ANY ($2) AND o.id <> $1 LIMIT 1`, orgID, hosts).Scan(&host, &owner)
	if err == nil {
		return false, fmt.Errorf("the host %s belongs to %q", host, owner)
	}
	if !errors.Is(err, pgx.ErrNoRows) {
		return false, err
	}
	tag, err := t.tx.Exec(ctx, `
		INSERT INTO organization_hosts (host, organization_id, listed) SELECT unnest($2::text[]), $1, true
		ON CONFLICT DO NOTHING`, orgID, hosts)
	return tag.RowsAffected() > 0, err
}

package store

import (
	"context"
	"fmt"

	"course-access-gateway/internal/access"
)

// hostOwner is the organization of the host in $1 (from ParseHost), with or without its port; null if none.
const hostOwner = `coalesce(
	(SELECT organization_id FROM organization_hosts WHERE host IN ($1, regexp_replace($1, ':\d+$', '')) ORDER BY length(host) DESC LIMIT 1),
	(SELECT id FROM organizations WHERE implicit))`

// DefineOrganization adds an organization, with a random uuid if that is empty. The first one takes over
// the implicit organization, so a single site that grows keeps its groups, learners and courses. If staff
// name it by hand, it also goes on getting every new course. When a second one comes, it inherits a claim
// to the org parts that its courses have, so that their reruns stay its own.
func (t *Tx) DefineOrganization(ctx context.Context, shortName, uuid string) (id int64, err error) {
	err = t.tx.QueryRow(ctx, `
		WITH adopted AS (
			UPDATE organizations SET implicit = false, sole = history_via() = 'hand', short_name = $1, uuid = coalesce(nullif($2, '')::uuid, uuid)
			WHERE implicit RETURNING id
		), added AS (
			INSERT INTO organizations (short_name, uuid) SELECT $1, coalesce(nullif($2, '')::uuid, gen_random_uuid())
			WHERE NOT EXISTS (TABLE adopted) RETURNING id
		), joined AS (
			UPDATE organizations SET sole = false WHERE sole RETURNING id
		), inherited AS (
			INSERT INTO organization_claims (key_org, spelling, organization_id, inherited)
			SELECT key_org, min(substring(key FROM '^(?:[^:/]*:)?([^+/]*)')), j.id, true
			FROM joined j JOIN courses c ON c.organization_id = j.id GROUP BY key_org, j.id ON CONFLICT DO NOTHING
		)
		TABLE adopted UNION ALL TABLE added`, shortName, uuid).Scan(&id)
	if err != nil {
		return 0, fmt.Errorf("define organization %q: %w", shortName, err)
	}
	return id, nil
}

// SetHosts replaces an organization's hosts, which are from ParseHost. Another's violates organization_hosts_pkey.
func (t *Tx) SetHosts(ctx context.Context, orgID int64, hosts []string) error {
	_, err := t.tx.Exec(ctx, `
		WITH gone AS (DELETE FROM organization_hosts WHERE organization_id = $1 AND host NOT IN (SELECT unnest($2::text[])))
		INSERT INTO organization_hosts (host, organization_id)
		SELECT unnest($2::text[]), $1::bigint EXCEPT SELECT host, organization_id FROM organization_hosts`, orgID, hosts)
	if err != nil {
		return fmt.Errorf("set hosts: %w", err)
	}
	return nil
}

// SetClaims replaces the org parts of course keys that an organization claims. A new claim takes the courses
// whose organization no source has named, without their links and public status. No other course moves, not
// even one whose claim is given up. Another's claim violates organization_claims_pkey, unless it is inherited.
func (t *Tx) SetClaims(ctx context.Context, orgID int64, keyOrgs []string) error {
	folded := each(keyOrgs, access.Fold)
	_, err := t.tx.Exec(ctx, `
		DELETE FROM organization_claims
		WHERE CASE organization_id WHEN $1 THEN key_org <> ALL ($2) ELSE inherited AND key_org = ANY ($2) END`, orgID, folded)
	if err != nil {
		return fmt.Errorf("give up claims: %w", err)
	}
	var taken []string
	err = t.tx.QueryRow(ctx, `
		WITH added AS (
			INSERT INTO organization_claims (key_org, spelling, organization_id)
			SELECT DISTINCT ON (k) k, spelling, $1::bigint FROM unnest($2::text[], $3::text[]) AS c (k, spelling)
			WHERE NOT EXISTS (SELECT FROM organization_claims WHERE key_org = k AND organization_id = $1) RETURNING key_org
		)
		SELECT ARRAY(SELECT key FROM courses WHERE key_org IN (TABLE added) AND NOT org_named AND organization_id IS DISTINCT FROM $1
		             ORDER BY key FOR UPDATE)`, orgID, folded, keyOrgs).Scan(&taken)
	if err != nil {
		return fmt.Errorf("set claims: %w", err)
	}
	for _, statement := range []string{
		`DELETE FROM links WHERE course_key = ANY ($1)`,
		`DELETE FROM public_courses WHERE course_key = ANY ($1)`,
		`UPDATE courses SET organization_id = claimant(key_org) WHERE key = ANY ($1)`,
	} {
		if _, err := t.tx.Exec(ctx, statement, taken); err != nil {
			return fmt.Errorf("move claimed courses: %w", err)
		}
	}
	return nil
}

// ClaimOwnName makes a new organization claim the course keys that bear its short name. Nobody asked for
// that, so it does not if another organization claims them, or has opened such a course to anyone.
func (t *Tx) ClaimOwnName(ctx context.Context, orgID int64, shortName string) error {
	var claims []string
	err := t.tx.QueryRow(ctx, `
		SELECT ARRAY(SELECT spelling FROM organization_claims WHERE organization_id = $1
			UNION ALL SELECT $2::text WHERE NOT EXISTS (SELECT FROM organization_claims WHERE key_org = $3 AND NOT inherited)
			AND NOT EXISTS (
				SELECT FROM courses WHERE key_org = $3 AND NOT org_named AND organization_id <> $1
				AND key IN (SELECT course_key FROM group_courses UNION ALL SELECT course_key FROM public_courses UNION ALL SELECT course_key FROM grants)))`,
		orgID, shortName, access.Fold(shortName)).Scan(&claims)
	if err != nil {
		return fmt.Errorf("read claims: %w", err)
	}
	return t.SetClaims(ctx, orgID, claims)
}

// userSearch and courseSearch are the text that searches match: no term can span two fields.
func userSearch(username, email, name string) string {
	return access.Fold(username + "\n" + email + "\n" + name)
}

func courseSearch(key, name string) string { return access.Fold(key + "\n" + name) }

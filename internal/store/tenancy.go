package store

import (
	"context"
	"fmt"
	"strings"

	"course-access-gateway/internal/access"
)

// hostOwner is the organization of the host in $1 (lower case), with or without its port; null if none.
const hostOwner = `coalesce(
	(SELECT organization_id FROM organization_hosts WHERE host IN ($1, regexp_replace($1, ':\d+$', '')) ORDER BY length(host) DESC LIMIT 1),
	(SELECT id FROM organizations WHERE implicit))`

// DefineOrganization adds an organization, with a random uuid if that is empty. The first one takes over
// the implicit organization, so a single site that grows keeps its groups and learners. Follow it with
// SetClaims, which settles whose the courses are.
func (t *Tx) DefineOrganization(ctx context.Context, shortName, uuid string) (id int64, err error) {
	err = t.tx.QueryRow(ctx, `
		WITH adopted AS (
			UPDATE organizations SET implicit = false, short_name = $1, uuid = coalesce(nullif($2, '')::uuid, uuid)
			WHERE implicit RETURNING id
		), added AS (
			INSERT INTO organizations (short_name, uuid) SELECT $1, coalesce(nullif($2, '')::uuid, gen_random_uuid())
			WHERE NOT EXISTS (TABLE adopted) RETURNING id
		)
		TABLE adopted UNION ALL TABLE added`, shortName, uuid).Scan(&id)
	if err != nil {
		return 0, fmt.Errorf("define organization %q: %w", shortName, err)
	}
	return id, nil
}

// SetHosts replaces an organization's hosts. Another's host violates organization_hosts_pkey.
func (t *Tx) SetHosts(ctx context.Context, orgID int64, hosts []string) error {
	lower := make([]string, len(hosts))
	for i, host := range hosts {
		lower[i] = strings.ToLower(host)
	}
	_, err := t.tx.Exec(ctx, `
		WITH gone AS (DELETE FROM organization_hosts WHERE organization_id = $1 AND host <> ALL ($2))
		INSERT INTO organization_hosts (host, organization_id)
		SELECT unnest($2::text[]), $1::bigint EXCEPT SELECT host, organization_id FROM organization_hosts`, orgID, lower)
	if err != nil {
		return fmt.Errorf("set hosts: %w", err)
	}
	return nil
}

// SetClaims replaces the org parts of course keys that an organization claims, and moves the courses
// whose organization no source has named. Another's claim violates organization_claims_pkey.
func (t *Tx) SetClaims(ctx context.Context, orgID int64, keyOrgs []string) error {
	folded := make([]string, len(keyOrgs))
	for i, org := range keyOrgs {
		folded[i] = access.Fold(org)
	}
	_, err := t.tx.Exec(ctx, `
		WITH gone AS (DELETE FROM organization_claims WHERE organization_id = $1 AND key_org <> ALL ($2))
		INSERT INTO organization_claims (key_org, spelling, organization_id)
		SELECT DISTINCT ON (k) k, spelling, $1::bigint FROM unnest($2::text[], $3::text[]) AS c (k, spelling)
		WHERE NOT EXISTS (SELECT FROM organization_claims WHERE key_org = k AND organization_id = $1)`, orgID, folded, keyOrgs)
	if err != nil {
		return fmt.Errorf("set claims: %w", err)
	}
	// A course that another organization claims goes there without its grants. One that nobody claims
	// stays put while it has any, so that editing claims locks no learner out.
	const moving = `
		SELECT key FROM courses c WHERE NOT org_named AND organization_id IS DISTINCT FROM claimant(key_org)
		AND (claimant(key_org) IS NOT NULL OR NOT EXISTS (
			SELECT FROM links WHERE course_key = key UNION ALL SELECT FROM public_courses WHERE course_key = key))`
	for _, statement := range []string{
		`DELETE FROM links WHERE course_key IN (` + moving + `)`,
		`DELETE FROM public_courses WHERE course_key IN (` + moving + `)`,
		`UPDATE courses SET organization_id = claimant(key_org) WHERE key IN (` + moving + `)`,
	} {
		if _, err := t.tx.Exec(ctx, statement); err != nil {
			return fmt.Errorf("move claimed courses: %w", err)
		}
	}
	return nil
}

// userSearch and courseSearch are the text that searches match: no term can span two fields.
func userSearch(username, email, name string) string {
	return access.Fold(username + "\n" + email + "\n" + name)
}

func courseSearch(key, name string) string { return access.Fold(key + "\n" + name) }

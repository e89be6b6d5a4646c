package store

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// LostCourses is the name under which turning members_only on foresees its losses.
const LostCourses = "lost_courses"

// Loss is a course that a user has by enrolment alone, so not where the organization is members_only.
type Loss struct {
	User     UserRef // zero for an outsider, unless the filter names them
	Course   CourseRef
	Outsider bool // of another organization or of none, who can be given no grant
}

// LossFilter narrows a list of losses. Zero fields do not.
type LossFilter struct {
	GrantFilter
	NameOutsiders bool
}

// losses is the rule's "anything else", for the enrolments and teams that we know of.
func (t Tenant) losses(f LossFilter) (from string, w *where) {
	w = t.scope("c").and(`NOT u.retired AND NOT EXISTS (SELECT FROM public_courses WHERE course_key = c.key)
		AND NOT (u.active AND u.listed_active IS NOT FALSE AND (u.staff OR u.org_admin AND u.organization_id = c.organization_id))
		AND NOT EXISTS (SELECT FROM course_teams WHERE course_key = c.key AND u.id = ANY (user_ids) AND read_at > now() - interval '1 day')
		AND NOT EXISTS (SELECT FROM grants r WHERE r.user_id = u.id AND r.course_key = c.key AND ` + liveGrant + `)
		AND NOT EXISTS (
			SELECT FROM memberships m JOIN group_courses l ON l.group_id = m.group_id
			WHERE m.user_id = u.id AND l.course_key = c.key AND ` + liveMembership + `)`)
	if f.User != 0 {
		w.and("u.id = ?", f.User)
	}
	if f.Course != "" {
		w.and("c.key = ?", f.Course)
	}
	if !f.NameOutsiders && (f.User != 0 || len(f.Search) > 0) {
		w.and("u.organization_id = $1")
	}
	w.contains("u.search || chr(10) || c.search", f.Search)
	return " FROM known_enrolments e JOIN courses c ON c.key = e.course_key JOIN users u ON u.id = e.user_id", w
}

const outsider = "u.organization_id IS DISTINCT FROM $1"

// Losses lists losses by course, with those of outsiders last.
func (t Tenant) Losses(ctx context.Context, f LossFilter, p Page) (l List[Loss], err error) {
	from, w := t.losses(f)
	if err := t.db.QueryRow(ctx, `SELECT count(*)`+from+w.String(), w.args...).Scan(&l.Count); err != nil {
		return l, fmt.Errorf("count lost courses: %w", err)
	}
	rows, _ := t.db.Query(ctx, `SELECT u.id, u.username, u.email, u.name, c.key, c.name, `+outsider+from+w.String()+
		` ORDER BY 7, c.key, u.id`+p.sql(), w.args...)
	l.Items, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (loss Loss, err error) {
		err = row.Scan(&loss.User.ID, &loss.User.Username, &loss.User.Email, &loss.User.Name, &loss.Course.Key, &loss.Course.Name, &loss.Outsider)
		if loss.Outsider && !f.NameOutsiders {
			loss.User = UserRef{}
		}
		return loss, err
	})
	if err != nil {
		return l, fmt.Errorf("read lost courses: %w", err)
	}
	return l, nil
}

// ForeseeLosses adds all losses to the transaction's effects.
func (t TenantTx) ForeseeLosses() {
	from, w := t.losses(LossFilter{})
	t.foresee(LostCourses, `SELECT u.id, c.key`+from+w.String(), w.args...)
}

// GrantLosses gives a grant for each loss of the organization's own users, and returns their number.
func (t TenantTx) GrantLosses(ctx context.Context, f GrantFilter, terms GrantTerms) (int64, error) {
	from, w := t.losses(LossFilter{GrantFilter: f})
	w.and("u.organization_id = $1")
	values := w.arg(terms.ExpiresAt) + "::timestamptz, " + w.arg(terms.Reason) + "::text"
	tag, err := t.db.Exec(ctx, `
		INSERT INTO grants AS r (organization_id, user_id, course_key, expires_at, reason)
		SELECT c.organization_id, u.id, c.key, `+values+from+w.String()+` ORDER BY c.key, u.id
		ON CONFLICT (user_id, course_key) DO UPDATE SET expires_at = excluded.expires_at, reason = excluded.reason WHERE NOT `+liveGrant, w.args...)
	if err != nil {
		return 0, fmt.Errorf("grant lost courses: %w", err)
	}
	return tag.RowsAffected(), nil
}

// CoursesWithUnreadTeams returns at most that many courses whose team is not known or older than lifetime, and
// that someone would lose unless they are on it.
func (t Tenant) CoursesWithUnreadTeams(ctx context.Context, lifetime time.Duration, most int) (keys []string, err error) {
	from, w := t.losses(LossFilter{})
	age := w.arg(lifetime)
	err = t.db.QueryRow(ctx, `
		SELECT ARRAY(
			SELECT key FROM (
				SELECT c.key`+from+w.String()+`
				UNION SELECT key FROM courses JOIN course_teams ON course_key = key WHERE organization_id = $1 AND user_ids <> '{}'
			) lost LEFT JOIN course_teams ON course_key = key
			WHERE read_at IS NULL OR read_at < now() - `+age+`::interval ORDER BY read_at NULLS FIRST, key LIMIT `+w.arg(most)+`)`, w.args...).Scan(&keys)
	if err != nil {
		return nil, fmt.Errorf("find courses whose team to read: %w", err)
	}
	return keys, nil
}

// PutTeam replaces a course's team.
func (t *Tx) PutTeam(ctx context.Context, key string, usernames []string) error {
	_, err := t.tx.Exec(ctx, `
		INSERT INTO course_teams (course_key, user_ids)
		SELECT key, ARRAY(SELECT id FROM users WHERE lower(username) = ANY (ARRAY(SELECT lower(unnest($2::text[]))))) FROM courses WHERE key = $1
		ON CONFLICT (course_key) DO UPDATE SET user_ids = excluded.user_ids, read_at = now()`, key, each(usernames, storable))
	if err != nil {
		return fmt.Errorf("save a course's team: %w", err)
	}
	return nil
}

package store

import (
	"context"
	"fmt"
)

// ReportedDenial is a row of the shadow report.
type ReportedDenial struct {
	Denial
	CourseName string
	User       UserRef // zero for visitors, and for a user who is not the organization's
}

// DenialFilter narrows the shadow report. Zero fields do not.
type DenialFilter struct {
	User   int64
	Course string
}

// The report goes by the course's organization, as the mode does.
const ownCourse = "d.course_key IN (SELECT key FROM courses WHERE organization_id = ?)"

var denialView = view[ReportedDenial]{
	table: "shadow_denials", alias: "d", order: "d.last_at DESC, d.course_key, d.user_id, d.action",
	columns: `coalesce(d.user_id, 0), d.course_key, d.action, d.reason, d.count, d.last_at, c.name,
		coalesce(u.id, 0), coalesce(u.username, ''), coalesce(u.email, ''), coalesce(u.name, '')`,
	joins: "JOIN courses c ON c.key = d.course_key LEFT JOIN users u ON u.id = d.user_id AND u.organization_id = c.organization_id",
	fields: func(d *ReportedDenial) []any {
		return []any{&d.UserID, &d.CourseKey, &d.Action, &d.Reason, &d.Count, &d.LastAt, &d.CourseName,
			&d.User.ID, &d.User.Username, &d.User.Email, &d.User.Name}
	},
}

// Denials lists the shadow report, latest first.
func (t Tenant) Denials(ctx context.Context, f DenialFilter, p Page) (List[ReportedDenial], error) {
	w := new(where).and(ownCourse, t.orgID)
	if f.User != 0 {
		w.and("d.user_id = (SELECT id FROM users WHERE organization_id = $1 AND id = ?)", f.User)
	}
	if f.Course != "" {
		w.and("d.course_key = ?", f.Course)
	}
	return denialView.list(ctx, t.db, w, p)
}

// ClearDenials empties the shadow report.
func (t TenantTx) ClearDenials(ctx context.Context) error {
	w := new(where).and(ownCourse, t.orgID)
	if _, err := t.db.Exec(ctx, `DELETE FROM shadow_denials d`+w.String(), w.args...); err != nil {
		return fmt.Errorf("clear the shadow report: %w", err)
	}
	return nil
}

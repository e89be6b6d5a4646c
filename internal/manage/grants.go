package manage

import (
	"context"
	"time"

	"course-access-gateway/internal/store"
)

// GrantRequest needs a user and a course.
type GrantRequest struct {
	User   Field[ID]
	Course Field[string]
	GrantTerms
}

// GrantTerms are optional.
type GrantTerms struct {
	ExpiresAt Field[*time.Time]
	Reason    Field[string]
}

func (c *check) grantTerms(r GrantTerms, terms *store.GrantTerms) {
	c.moment("expires_at", r.ExpiresAt, &terms.ExpiresAt)
	c.text("reason", r.Reason, textRule{longest: MaxText}, &terms.Reason)
}

var grantResource = resource[store.Grant]{
	table: store.GrantsTable, get: store.Tenant.Grant, put: store.TenantTx.SaveGrant,
	duplicate: func(store.Organization) Invalid { return Invalid{NonField: {Msg(MsgUniqueSet, "user, course")}} },
}

// SaveGrant adds or changes a grant.
func (a *Admin) SaveGrant(ctx context.Context, change Change, r GrantRequest) (store.Grant, error) {
	a.expectUser(ctx, r.User.Value.Number)
	return grantResource.save(ctx, a, change, func(c *check, tx store.TenantTx, g *store.Grant) {
		c.user(ctx, tx, r.User, &g.User)
		c.course(ctx, tx, r.Course, &g.Course)
		c.grantTerms(r.GrantTerms, &g.GrantTerms)
	})
}

func canonical(f store.GrantFilter) (_ store.GrantFilter, err error) {
	if f.Course != "" {
		f.Course, err = askedCourse(f.Course)
	}
	return f, err
}

// Grants lists grants, the ended too.
func (a *Admin) Grants(ctx context.Context, f store.GrantFilter, p store.Page) (l store.List[store.Grant], err error) {
	if f, err = canonical(f); err != nil {
		return l, err
	}
	return a.read().Grants(ctx, f, p)
}

// Grant returns one grant.
func (a *Admin) Grant(ctx context.Context, id int64) (store.Grant, error) {
	return a.read().Grant(ctx, id)
}

// DeleteGrant takes a grant back.
func (a *Admin) DeleteGrant(ctx context.Context, id int64) error {
	return a.delete(ctx, store.GrantsTable, id)
}

// ReadEnrolments asks the LMS who is enrolled, for Losses and GrantLosses, and says how far that has come.
// Without a client it returns nil, and those two know only whom the proxy has let in as enrolled.
func (a *Admin) ReadEnrolments(ctx context.Context) (*store.EnrolmentRead, error) {
	if a.service.readEnrolments == nil {
		return nil, nil
	}
	read, err := a.service.readEnrolments(ctx, a.Org.ID)
	return &read, err
}

// Losses lists the courses that users have by enrolment alone. Only staff learn the names of outsiders.
func (a *Admin) Losses(ctx context.Context, f store.GrantFilter, p store.Page) (l store.List[store.Loss], err error) {
	if f, err = canonical(f); err != nil {
		return l, err
	}
	return a.read().Losses(ctx, store.LossFilter{GrantFilter: f, NameOutsiders: a.Staff}, p)
}

// GrantLosses gives a grant for each of Losses but those of outsiders, and returns their number.
func (a *Admin) GrantLosses(ctx context.Context, f store.GrantFilter, r GrantTerms) (granted int64, err error) {
	if f, err = canonical(f); err != nil {
		return 0, err
	}
	var terms store.GrantTerms
	c := &check{}
	if c.grantTerms(r, &terms); terms.ExpiresAt != nil && terms.ExpiresAt.Before(time.Now()) {
		c.reject("expires_at", MsgPast)
	}
	if err := c.err(); err != nil {
		return 0, err
	}
	err = a.write(ctx, func(tx store.TenantTx) (err error) {
		granted, err = tx.GrantLosses(ctx, f, terms)
		return err
	})
	return granted, err
}

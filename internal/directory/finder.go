package directory

import (
	"context"
	"net/url"
	"strconv"
	"strings"
	"time"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

const findTimeout = 5 * time.Second

// Finder reads single users from the source between syncs, for the script that registers a learner and
// names them at once. It is safe for concurrent use, and asks for one user at a time.
type Finder struct {
	db      *store.Store
	sources Sources
	api     *api
	turn    chan struct{}
}

// NewFinder returns a Finder. There must be a source.
func NewFinder(db *store.Store, sources Sources) *Finder {
	return &Finder{db: db, sources: sources, api: newAPI(sources, nil), turn: make(chan struct{}, 1)}
}

// Find saves the user with that id, or else those with that address, as a sync would. That there is none is no error.
// Who asks has no say in the user's organization.
func (f *Finder) Find(ctx context.Context, id int64, email string) error {
	ctx, cancel := context.WithTimeout(ctx, findTimeout)
	defer cancel()
	select {
	case f.turn <- struct{}{}:
		defer func() { <-f.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	r := newRun(f.db, Options{})
	err := r.write(ctx, func(t *store.Tx) (err error) {
		r.tenants, err = t.Tenants(ctx)
		return err
	})
	if err != nil {
		return err
	}
	read := f.inAPI
	if f.sources.MySQLURL != "" {
		read = f.inDatabase
	}
	for _, spelling := range openedx.Spellings(email) {
		users, err := read(ctx, r, id, spelling)
		if err != nil {
			return err
		}
		if len(users) > 0 {
			return r.putUsers(ctx, users)
		}
	}
	return nil
}

func (f *Finder) inAPI(ctx context.Context, r *run, id int64, email string) (users []store.UserFacts, _ error) {
	query := url.Values{"lms_user_id": {strconv.FormatInt(id, 10)}}
	if id == 0 {
		query = url.Values{"email": {email}}
	}
	accounts, err := f.api.accounts(ctx, query)
	for _, account := range accounts {
		if account.ID == id || strings.EqualFold(account.Email, email) && id == 0 { // and not the client's own
			users = append(users, store.UserFacts{Account: account, OrgID: r.tenants.Implicit})
		}
	}
	return users, err
}

func (f *Finder) inDatabase(ctx context.Context, r *run, id int64, email string) ([]store.UserFacts, error) {
	d, err := openDatabase(ctx, f.sources)
	if err != nil {
		return nil, err
	}
	defer d.close()
	orgs, err := d.organizations(ctx, r)
	if err != nil {
		return nil, err
	}
	condition, value := "u.id = ?", any(id)
	if id == 0 {
		condition, value = "u.email = ?", email
	}
	users, err := d.users(ctx, r, orgs, condition, value)
	for i := 0; i < len(users) && err == nil; i++ { // only a whole sync moves anyone
		err = r.holdBack(ctx, users[i:i+1], users[i].ID-1, users[i].ID)
	}
	return users, err
}

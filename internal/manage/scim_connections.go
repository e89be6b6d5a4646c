package manage

import (
	"context"
	"crypto/rand"
	"time"

	"course-access-gateway/internal/store"
)

const (
	// SCIMPath is where the admin port serves SCIM.
	SCIMPath = "/scim/v2"
	// SCIMTokenOverlap is how long a replaced token goes on working, unless it is revoked.
	SCIMTokenOverlap = 7 * 24 * time.Hour
)

// SCIMConnectionRequest needs a name. A Group without text is none.
type SCIMConnectionRequest struct {
	Name    Field[string]
	Domains Field[[]string]
	Group   Field[ID]
}

// SCIMConnection is a connection with what it holds. Secret is set only by the operation that made the token.
type SCIMConnection struct {
	store.SCIMConnection
	Counts store.SCIMCounts
	Secret string
}

func counted(ctx context.Context, t store.Tenant, id int64) (c SCIMConnection, err error) {
	if c.SCIMConnection, err = t.SCIMConnection(ctx, id); err == nil {
		c.Counts, err = t.SCIM(c.SCIMConnection).Counts(ctx)
	}
	return c, err
}

// SCIMConnection returns one connection.
func (a *Admin) SCIMConnection(ctx context.Context, id int64) (SCIMConnection, error) {
	return counted(ctx, a.Tenant, id)
}

// SCIMConnections lists the connections.
func (a *Admin) SCIMConnections(ctx context.Context, p store.Page) (store.List[SCIMConnection], error) {
	found, err := a.Tenant.SCIMConnections(ctx, p)
	list := store.List[SCIMConnection]{Count: found.Count, Items: make([]SCIMConnection, len(found.Items))}
	for i := 0; i < len(found.Items) && err == nil; i++ {
		list.Items[i].SCIMConnection = found.Items[i]
		list.Items[i].Counts, err = a.SCIM(found.Items[i]).Counts(ctx)
	}
	return list, err
}

// SaveSCIMConnection adds a connection and makes its token, or changes one and its users' memberships to match.
func (a *Admin) SaveSCIMConnection(ctx context.Context, change Change, r SCIMConnectionRequest) (saved SCIMConnection, err error) {
	fill := func(tx store.TenantTx, connection *store.SCIMConnection) error {
		c := &check{partial: change.partial}
		c.text("name", r.Name, textRule{required: true, longest: MaxText}, &connection.Name)
		c.domains(r.Domains, &connection.Domains)
		if given := r.Group.usable(c, "group", false); given && r.Group.Value.Text == "" {
			connection.Group = store.GroupRef{}
		} else if given {
			c.group(ctx, tx, r.Group, &connection.Group)
		}
		return c.err()
	}
	if change.exists {
		return a.changeSCIM(ctx, store.ByHand, change.id, func(tx store.SCIMTx) error {
			connection := tx.Connection
			if err := fill(tx.Organization(), &connection); err != nil {
				return err
			}
			return tx.SaveSettings(ctx, connection)
		})
	}
	secret := tokenPrefix + rand.Text()
	err = a.write(ctx, func(tx store.TenantTx) error {
		var connection store.SCIMConnection
		if err := fill(tx, &connection); err != nil {
			return err
		}
		id, err := tx.AddSCIMConnection(ctx, connection, HashSecret(secret))
		if err == nil {
			saved, err = counted(ctx, tx.Tenant, id)
		}
		return err
	})
	saved.Secret = secret
	return saved, err
}

// changeSCIM runs fn on a connection, and returns the connection as it then is.
func (a *Admin) changeSCIM(ctx context.Context, via store.Via, id int64, fn func(store.SCIMTx) error) (after SCIMConnection, err error) {
	err = a.transact(ctx, via, func(tx *store.Tx) error {
		connection, err := tx.Tenant(a.Org.ID).LockSCIM(ctx, id)
		if err == nil {
			err = fn(connection)
		}
		if err == nil {
			after, err = counted(ctx, connection.Organization().Tenant, id)
		}
		return err
	})
	return after, err
}

// DeleteSCIMConnection removes a connection, the members that it added, and its groups that then hold nothing.
func (a *Admin) DeleteSCIMConnection(ctx context.Context, id int64) error {
	return a.write(ctx, func(tx store.TenantTx) error {
		connection, err := tx.LockSCIM(ctx, id)
		if err != nil {
			return err
		}
		return connection.Delete(ctx)
	})
}

// ReplaceSCIMToken makes a new token. The one in use goes on working for SCIMTokenOverlap.
func (a *Admin) ReplaceSCIMToken(ctx context.Context, id int64) (SCIMConnection, error) {
	secret := tokenPrefix + rand.Text()
	c, err := a.changeSCIM(ctx, store.ByHand, id, func(tx store.SCIMTx) error { return tx.ReplaceToken(ctx, HashSecret(secret), SCIMTokenOverlap) })
	c.Secret = secret
	return c, err
}

// RevokeOldSCIMToken ends the replaced token at once.
func (a *Admin) RevokeOldSCIMToken(ctx context.Context, id int64) error {
	_, err := a.changeSCIM(ctx, store.ByHand, id, func(tx store.SCIMTx) error { return tx.RevokeOldToken(ctx) })
	return err
}

// CheckSCIMConnection tries a connection's conflicts again now, as the gateway does from time to time.
func (a *Admin) CheckSCIMConnection(ctx context.Context, id int64) (SCIMConnection, error) {
	return a.changeSCIM(ctx, store.BySCIM, id, func(tx store.SCIMTx) error { return tx.Check(ctx) })
}

// RemakeSCIMGroup makes a new group, with no courses, for a provider's group whose own an admin has deleted.
func (a *Admin) RemakeSCIMGroup(ctx context.Context, id int64, group string) error {
	_, err := a.changeSCIM(ctx, store.BySCIM, id, func(tx store.SCIMTx) error {
		was, err := tx.Group(ctx, group)
		if err != nil || was.Group.ID != 0 {
			return err
		}
		g := was
		if err = mirror(ctx, tx, was, &g); err == nil {
			_, err = tx.PutGroup(ctx, was, g, store.SCIMMembers{})
		}
		return err
	})
	return err
}

// SCIMGroups lists the groups that a connection's provider has sent.
func (a *Admin) SCIMGroups(ctx context.Context, id int64, p store.Page) (store.List[store.SCIMGroup], error) {
	c, err := a.Tenant.SCIMConnection(ctx, id)
	if err != nil {
		return store.List[store.SCIMGroup]{}, err
	}
	return a.SCIM(c).Groups(ctx, nil, p)
}

// SCIMConflicts lists the memberships that a connection's provider asked for, and did not get.
func (a *Admin) SCIMConflicts(ctx context.Context, id int64, p store.Page) (store.List[store.SCIMConflict], error) {
	c, err := a.Tenant.SCIMConnection(ctx, id)
	if err != nil {
		return store.List[store.SCIMConflict]{}, err
	}
	return a.SCIM(c).Conflicts(ctx, p)
}

// ConflictNote says why a provider's user is not in a group, and what would change that.
func ConflictNote(x store.SCIMConflict) Message {
	switch x.Reason {
	case store.SCIMFull:
		return Msg("“%s” is full. They join when it has a free seat.", x.Group.Name)
	case store.SCIMOtherGroup:
		return Msg("They cannot join “%s”, as they are in “%s” and the organization allows one group. Allow several, or take them out of one.", x.Group.Name, x.Other.Name)
	case store.SCIMRemoved:
		return Msg("An admin took them out of “%s”. They join again if an admin adds them, or the provider does anew.", x.Group.Name)
	case store.SCIMEnded:
		return Msg("Their membership of “%s” did not come from the provider, and has ended. Renew it, or have the provider add them anew.", x.Group.Name)
	case store.SCIMNoAddress:
		return Msg("The provider sent no e-mail address, so their account cannot be found.")
	case store.SCIMOtherDomain:
		return Msg("Their address is outside the connection’s domains.")
	}
	return Msg("They cannot join “%s”.", x.Group.Name)
}

// ProvisioningNotes says what the organization's identity providers hold of a user.
func (a *Admin) ProvisioningNotes(ctx context.Context, user store.UserRef) (notes []Message, _ error) {
	standings, err := a.SCIMStandings(ctx, user.ID, user.Email)
	for _, s := range standings {
		if s.Active {
			notes = append(notes, Msg("The identity provider “%s” lists this user, and keeps current the memberships that it gave them.", s.Connection))
		} else {
			notes = append(notes, Msg("The identity provider “%s” has deactivated this user, which ended the memberships that it gave them.", s.Connection))
		}
		for _, x := range s.Conflicts {
			notes = append(notes, ConflictNote(x))
		}
	}
	return notes, err
}

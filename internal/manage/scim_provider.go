package manage

import (
	"context"
	"errors"
	"net/mail"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// maxAddress is the length of the LMS's column.
const maxAddress = 254

// ErrBadAddress refuses a provider's user whose address is none.
var ErrBadAddress = errors.New("the user's e-mail address is not valid")

// OutsideDomains refuses a provider's user. It is the domain of their address.
type OutsideDomains string

func (OutsideDomains) Error() string { return "the user's address is outside the connection's domains" }

// Provider is a customer's identity provider, for the length of one request. It reaches only what it has made.
type Provider struct {
	store.SCIMReader
	connection store.SCIMConnection
	store      *store.Store
}

// Provider returns the Provider of a connection whose token signin has checked.
func (s *Service) Provider(c store.SCIMConnection) Provider {
	return Provider{s.store.Tenant(c.OrgID).SCIM(c), c, s.store}
}

func (p Provider) write(ctx context.Context, fn func(store.SCIMTx) error) error {
	return p.store.Write(ctx, store.Actor{Via: store.BySCIM}, func(tx *store.Tx) error {
		connection, err := tx.Tenant(p.connection.OrgID).LockSCIM(ctx, p.connection.ID)
		if err != nil {
			return err
		}
		return fn(connection)
	})
}

// SaveUser has edit change a user, or fill a new one if id is empty, and stores the result. edit may run again.
func (p Provider) SaveUser(ctx context.Context, id string, edit func(*store.SCIMUser) error) (saved store.SCIMUser, err error) {
	err = p.write(ctx, func(tx store.SCIMTx) (err error) {
		var was store.SCIMUser
		if id != "" {
			if was, err = tx.User(ctx, id); err != nil {
				return err
			}
		}
		u := was
		u.Emails = slices.Clone(u.Emails)
		if err := edit(&u); err != nil {
			return err
		}
		var refusal error
		if u.Address, refusal = addressOf(u); refusal == nil && u.Address != "" && !tx.Connection.Admits(u.Address) {
			refusal = OutsideDomains(openedx.AddressDomain(u.Address))
		}
		// Nothing may stop a deactivation, and providers rename their leavers in the same call.
		if refusal != nil && (id == "" || u.IsActive()) {
			return refusal
		}
		saved, err = tx.PutUser(ctx, was, u)
		return err
	})
	return saved, err
}

// addressOf picks the primary address, or else the one for work, or else the first, or else the user name.
func addressOf(u store.SCIMUser) (string, error) {
	valid := func(address string) bool {
		parsed, err := mail.ParseAddress(address)
		return err == nil && parsed.Address == address && len(address) <= maxAddress && openedx.AddressDomain(address) != ""
	}
	if len(u.Emails) == 0 {
		if name := strings.TrimSpace(u.UserName); valid(name) {
			return name, nil
		}
		return "", nil
	}
	i := slices.IndexFunc(u.Emails, func(e store.SCIMEmail) bool { return e.Primary != nil && *e.Primary })
	if i < 0 {
		i = slices.IndexFunc(u.Emails, func(e store.SCIMEmail) bool { return strings.EqualFold(e.Type, "work") })
	}
	if address := strings.TrimSpace(u.Emails[max(i, 0)].Value); valid(address) {
		return address, nil
	}
	return "", ErrBadAddress
}

// DeleteUser removes a user, and ends the memberships that the provider gave them.
func (p Provider) DeleteUser(ctx context.Context, id string) error {
	return p.write(ctx, func(tx store.SCIMTx) error { return tx.DeleteUser(ctx, id) })
}

// SaveGroup is SaveUser for a group, whose members it also changes. A new one becomes a group of ours, with no courses.
func (p Provider) SaveGroup(ctx context.Context, id string, edit func(*store.SCIMGroup) (store.SCIMMembers, error)) (saved store.SCIMGroup, err error) {
	err = p.write(ctx, func(tx store.SCIMTx) (err error) {
		var was store.SCIMGroup
		if id != "" {
			if was, err = tx.Group(ctx, id); err != nil {
				return err
			}
		}
		g := was
		members, err := edit(&g)
		if renamed := g.DisplayName != was.DisplayName && was.Group.ID != 0; err == nil && (id == "" || renamed) {
			err = mirror(ctx, tx, was, &g)
		}
		if err == nil {
			saved, err = tx.PutGroup(ctx, was, g, members)
		}
		return err
	})
	return saved, err
}

// DeleteGroup removes a group, and ends the memberships that the provider gave through it.
func (p Provider) DeleteGroup(ctx context.Context, id string) error {
	return p.write(ctx, func(tx store.SCIMTx) error { return tx.DeleteGroup(ctx, id) })
}

// mirror makes our group for a provider's, or renames it. A name or a description that an admin wrote stays.
func mirror(ctx context.Context, tx store.SCIMTx, was store.SCIMGroup, g *store.SCIMGroup) error {
	describe := func(name string) string { return shorten(tx.Connection.Name+": "+name, MaxText) }
	taken, err := tx.GroupNames(ctx, g.Group.ID)
	var ours store.Group
	if err == nil && g.Group.ID != 0 {
		if err = tx.Organization().Lock(ctx, store.GroupsTable, g.Group.ID); err == nil {
			ours, err = tx.Organization().Group(ctx, g.Group.ID)
		}
	} else if err == nil && tx.Connection.Group.ID != 0 {
		var contract store.Group
		contract, err = tx.Organization().Group(ctx, tx.Connection.Group.ID)
		ours.ExpiresAt = contract.ExpiresAt
	}
	if err != nil {
		return err
	}
	if ours.ID == 0 || ours.Name == was.GivenName {
		ours.Name = freeName(g.DisplayName, tx.Connection.Name, taken)
		g.GivenName = ours.Name
	}
	if ours.ID == 0 || ours.Description == describe(was.DisplayName) {
		ours.Description = describe(g.DisplayName)
	}
	g.Group.Name = ours.Name
	g.Group.ID, err = tx.Organization().SaveGroup(ctx, ours)
	return err
}

// freeName returns a name that no group has: the provider's if it can, else with the connection's, else with a number too.
func freeName(name, connection string, taken []string) string {
	used := map[string]bool{}
	for _, other := range taken {
		used[access.Fold(other)] = true
	}
	name, connection = strings.Join(strings.Fields(name), " "), shorten(connection, MaxGroupName/3)
	for n := 0; ; n++ {
		var suffix string
		if n == 1 {
			suffix = " (" + connection + ")"
		} else if n > 1 {
			suffix = " (" + connection + " " + strconv.Itoa(n) + ")"
		}
		if candidate := shorten(name, MaxGroupName-utf8.RuneCountInString(suffix)) + suffix; !used[access.Fold(candidate)] {
			return candidate
		}
	}
}

// shorten cuts the middle out of a long text: directories' names tend to differ at the end.
func shorten(text string, longest int) string {
	letters := []rune(text)
	if len(letters) <= longest {
		return text
	}
	head := longest / 2
	return string(letters[:head]) + "…" + string(letters[len(letters)-(longest-head-1):])
}

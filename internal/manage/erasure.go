package manage

import (
	"context"
	"slices"
	"strings"

	"course-access-gateway/internal/openedx"
	"course-access-gateway/internal/store"
)

// Erased counts where an address was. It is set with an *Unconfirmed too.
type Erased struct{ WaitingMembers, Entries int64 }

// EraseAddress deletes an address that has no account from the organization's waiting members, and wipes it
// from the history. That cannot be undone.
func (a *Admin) EraseAddress(ctx context.Context, address Field[string]) (erased Erased, err error) {
	var email string
	c := &check{}
	if c.text("email", address, textRule{required: true, longest: MaxText}, &email); c.err() != nil {
		return erased, c.err()
	}
	err = a.write(ctx, func(tx store.TenantTx) error {
		if err := checkErasable(ctx, tx, email); err != nil {
			return err
		}
		did, err := tx.ChangeMembers(ctx, store.MemberChange{Source: store.FromHand, Leave: []store.Member{{Email: email}}})
		if err != nil {
			return err
		}
		erased.WaitingMembers = int64(len(did.Removed))
		erased.Entries, err = tx.EraseFromHistory(ctx, email)
		return err
	})
	return erased, err
}

func checkErasable(ctx context.Context, tx store.TenantTx, email string) error {
	refuse := func(m Message) error { return Invalid{"email": {m}} }
	if !strings.Contains(email, "@") {
		return refuse(Msg("“%s” is not an e-mail address.", email))
	}
	accounts, err := tx.AccountsNamed(ctx, email)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(accounts, func(a store.Account) bool { return openedx.AddressKey(a.Email) == openedx.AddressKey(email) }) {
		return refuse(Msg("An account has this address. Retire it in the LMS, and the gateway then erases it by itself."))
	}
	provided, err := tx.ProvidedAddress(ctx, email)
	if provided {
		return refuse(Msg("An identity provider sent this address, and would send it again. Delete the user there first."))
	}
	return err
}

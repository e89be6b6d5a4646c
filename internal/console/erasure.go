package console

import (
	"net/url"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// eraseAddress takes the address from the form, so that it is in no link that the erasure leaves behind.
func eraseAddress(r *request) error {
	email := r.form.Get("email")
	var erased manage.Erased
	var err error
	erased, err = r.Admin.EraseAddress(r.asking(func(store.Effects) bool { return true }, func(store.Effects) confirmation {
		return confirmation{
			Title: r.T("Erase %s?", email), Button: r.T("Erase the address"), Cancel: "/history?" + url.Values{"address": {email}}.Encode(),
			Text: r.T("This cannot be undone. An import that still lists the address would add it again."),
			Points: []string{
				r.N("It stops waiting to join %d group.", "It stops waiting to join %d groups.", erased.WaitingMembers),
				r.N("%d entry of the history no longer names it.", "%d entries of the history no longer name it.", erased.Entries),
			},
		}
	}), r.text("email"))
	if err != nil {
		return err
	}
	return r.done("/history", r.T("The address is erased."))
}

package console

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"
	"unicode"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func connectionPath(id int64) string { return "/provisioning/" + itoa(id) }

func listConnections(r *request) error {
	connections, err := readPage(r, "page", pageSize, func(p store.Page) (store.List[manage.SCIMConnection], error) {
		return r.Admin.SCIMConnections(r.ctx, p)
	})
	if err != nil {
		return err
	}
	return r.show("connections", data{"Connections": connections})
}

func showConnection(r *request) error {
	c, err := r.Admin.SCIMConnection(r.ctx, r.id())
	if err != nil {
		return err
	}
	return r.showConnection(c)
}

// showConnection is also the answer to making a token, as a redirect would have to keep the secret somewhere.
func (r *request) showConnection(c manage.SCIMConnection) error {
	conflicts, err := readPage(r, "conflicts", smallPageSize, func(p store.Page) (store.List[store.SCIMConflict], error) {
		return r.Admin.SCIMConflicts(r.ctx, c.ID, p)
	})
	if err != nil {
		return err
	}
	groups, err := readPage(r, "groups", smallPageSize, func(p store.Page) (store.List[store.SCIMGroup], error) {
		return r.Admin.SCIMGroups(r.ctx, c.ID, p)
	})
	if err != nil {
		return err
	}
	address := cmp.Or(r.console.PublicURL, r.console.Trusted.Scheme(r.in)+"://"+r.in.Host) + manage.SCIMPath + "/"
	return r.show("connection", data{"Connection": c, "Path": r.Base + connectionPath(c.ID), "Address": address, "Conflicts": conflicts, "Mirrored": groups})
}

// Conflict puts a conflict into words.
func (r *request) Conflict(x store.SCIMConflict) string { return r.Word(manage.ConflictNote(x)) }

func storedConnection(r *request, a *manage.Admin) (url.Values, error) {
	c, err := a.Tenant.SCIMConnection(r.ctx, r.id())
	return url.Values{"name": {c.Name}, "domains": {strings.Join(c.Domains, "\n")}, "group": {itoa(c.Group.ID)}}, err
}

func editConnection(r *request) (err error) {
	var c manage.SCIMConnection
	if r.change() != manage.Create {
		if c, err = r.Admin.SCIMConnection(r.ctx, r.id()); err != nil {
			return err
		}
	}
	groups, err := r.groupOptions()
	if err != nil {
		return err
	}
	return r.show("connection_form", data{"Connection": c, "Targets": append([]option{{"", r.T("None")}}, groups...)})
}

func saveConnection(r *request) error {
	domains := strings.FieldsFunc(r.form.Get("domains"), func(c rune) bool { return c == ',' || c == ';' || unicode.IsSpace(c) })
	changesMembers := func(e store.Effects) bool { return e.Count(store.KindMembership)+e.Count(store.KindWaitingMember) > 0 }
	c, err := r.Admin.SaveSCIMConnection(r.asking(changesMembers, func(store.Effects) confirmation {
		return confirmation{
			Title: r.T("Change the connection?"), Button: r.T("Save"), Cancel: connectionPath(r.id()),
			Text: r.T("The memberships of its users follow its group and its domains, so these change at once."),
		}
	}), r.change(), manage.SCIMConnectionRequest{Name: r.text("name"), Domains: manage.Set(domains), Group: r.row("group")})
	if err != nil {
		return r.retry(err, editConnection, "name", "domains", "group")
	}
	if c.Secret != "" {
		return r.showConnection(c)
	}
	return r.done(connectionPath(c.ID), r.T("The connection is saved."))
}

func changeConnection(r *request) (err error) {
	var message string
	switch {
	case r.form.Has("revoke"):
		message, err = r.T("The old token is revoked."), r.Admin.RevokeOldSCIMToken(r.ctx, r.id())
	case r.form.Has("remake"):
		message, err = r.T("The group is made again, with its members and no courses."), r.Admin.RemakeSCIMGroup(r.ctx, r.id(), r.form.Get("remake"))
	default:
		var c manage.SCIMConnection
		c, err = r.Admin.CheckSCIMConnection(r.ctx, r.id())
		message = r.N("Checked. %d conflict is left.", "Checked. %d conflicts are left.", c.Counts.Conflicts)
	}
	if err != nil {
		return r.retry(err, showConnection)
	}
	return r.done(connectionPath(r.id()), message)
}

func confirmNewSCIMToken(r *request) error {
	c, err := r.Admin.SCIMConnection(r.ctx, r.id())
	if err != nil {
		return err
	}
	return r.confirm(confirmation{
		Title: r.T("Replace the token of “%s”?", c.Name), Button: r.T("Make a new token"), Cancel: connectionPath(c.ID), Harmless: true,
		Text: r.T("The token that the provider uses now works for seven more days, or until you revoke it. Put the new one into the provider before then."),
	})
}

func replaceSCIMToken(r *request) error {
	c, err := r.Admin.ReplaceSCIMToken(r.ctx, r.id())
	if err != nil {
		return err
	}
	return r.showConnection(c)
}

func deleteConnection(r *request) error {
	c, err := r.Admin.SCIMConnection(r.ctx, r.id())
	if err != nil {
		return err
	}
	err = r.Admin.DeleteSCIMConnection(r.asking(func(store.Effects) bool { return true }, func(store.Effects) confirmation {
		return confirmation{
			Title: r.T("Delete the connection “%s”?", c.Name), Button: r.T("Delete the connection"), Cancel: connectionPath(c.ID),
			Text: r.T("Its token stops working, and every membership that it gave ends. This cannot be undone."),
			Points: []string{
				r.N("What the provider sent of %d user is erased.", "What the provider sent of %d users is erased.", c.Counts.Users),
				r.T("Its groups stay if they have a course, a rule or another member."),
			},
		}
	}), c.ID)
	if err != nil {
		return r.retry(err, showConnection)
	}
	return r.done("/provisioning", r.T("The connection is deleted."))
}

// tellConnection is Tell for a connection.
func (r *request) tellConnection(e store.Entry) string {
	switch name := e.After["name"]; {
	case e.After == nil:
		return r.T("The connection “%s” was deleted", e.Before["name"])
	case e.Before == nil:
		return r.T("The connection “%s” was created", name)
	case e.Before["tokens_made"] != e.After["tokens_made"]:
		return r.T("The connection “%s” got a new token", name)
	case e.Before["old_token"] != e.After["old_token"]:
		return r.T("The old token of the connection “%s” was revoked", name)
	default:
		return r.T("The connection “%s” was edited", name)
	}
}

// joined writes a list of the history, whose items hold no spaces.
func joined(list []any) string { return strings.Join(strings.Fields(fmt.Sprintln(list...)), ", ") }

// Provisioning says what identity providers hold of a learner.
func (r *request) Provisioning(user store.UserRef) ([]manage.Message, error) {
	return r.Admin.ProvisioningNotes(r.ctx, user)
}

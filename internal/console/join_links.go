package console

import (
	"errors"
	"net/url"
	"strings"
	"unicode"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func joinLinksPath(groupID int64) string { return groupPath(groupID) + "/join-links" }

func (r *request) joinBase() string {
	return r.keeper.JoinBase(url.URL{Scheme: r.console.Trusted.Scheme(r.in), Host: r.in.Host})
}

func listJoinLinks(r *request) error {
	group, err := r.keeper.Group(r.ctx, r.id())
	if err != nil {
		return err
	}
	links, err := readPage(r, "page", pageSize, func(p store.Page) (store.List[store.JoinLink], error) {
		return r.keeper.JoinLinks(r.ctx, store.JoinLinkFilter{Group: group.ID}, p)
	})
	if err != nil {
		return err
	}
	return r.show("join_links", data{"Group": group, "Links": links, "JoinBase": r.joinBase()})
}

var joinLinkFields = []string{"max_uses", "expires_at", "domains", "membership_days"}

func (r *request) joinLinkRequest() manage.JoinLinkRequest {
	domains := strings.FieldsFunc(r.form.Get("domains"), func(c rune) bool { return c == ',' || c == ';' || unicode.IsSpace(c) })
	return manage.JoinLinkRequest{
		Group: manage.SetID(r.id()), ExpiresAt: r.expiry(), Domains: manage.Set(domains),
		MaxUses: manage.ParseCount(r.form.Get("max_uses")), MembershipDays: manage.ParseCount(r.form.Get("membership_days")),
	}
}

// changeJoinLinks makes a link, or revokes the one in the field revoke.
func changeJoinLinks(r *request) error {
	if !r.form.Has("revoke") {
		if _, err := r.keeper.SaveJoinLink(r.ctx, manage.Create, r.joinLinkRequest()); err != nil {
			return r.retry(err, listJoinLinks, joinLinkFields...)
		}
		return r.doneHere(r.T("The link is ready. Pass it on only to those who may join."))
	}
	link, err := r.keeper.JoinLink(r.ctx, parseID(r.form.Get("revoke")))
	if err == nil {
		err = r.keeper.RevokeJoinLink(r.asking(changesAnything, func(store.Effects) confirmation {
			return confirmation{
				Title: r.T("Revoke join link %d?", link.ID), Text: r.T("It stops working at once. Those who came by it stay in “%s”.", link.Group.Name),
				Button: r.T("Revoke"), Cancel: joinLinksPath(link.Group.ID),
			}
		}), link.ID)
	}
	if err != nil && !errors.Is(err, manage.ErrNotFound) {
		return err
	}
	return r.doneHere(r.T("The link is revoked."))
}

func (r *request) tellJoinLink(e store.Entry) string {
	switch e.Action {
	case "create":
		return r.T("Join link %d was made for “%s”", e.ObjectID, e.Group.Name)
	case "delete":
		return r.T("Join link %d of “%s” was revoked", e.ObjectID, e.Group.Name)
	}
	return r.T("Join link %d of “%s” changed", e.ObjectID, e.Group.Name)
}

// linkAuthor names the link that a member came by. An entry for an ended row that gave way has none.
func (r *request) linkAuthor(e store.Entry) string {
	if id, ok := e.After["join_link"].(float64); ok {
		return r.T("By join link %d", int64(id))
	}
	return r.T("By join link")
}

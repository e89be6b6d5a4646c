package console

import (
	"net/url"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func storedGroup(r *request, a *manage.Admin) (url.Values, error) {
	group, err := a.Group(r.ctx, r.id())
	return url.Values{"name": {group.Name}, "description": {group.Description}}, err
}

func editGroup(r *request) error {
	var group store.Group
	if r.change() != manage.Create {
		var err error
		if group, err = r.Admin.Group(r.ctx, r.id()); err != nil {
			return err
		}
	}
	return r.show("group_form", data{"Group": group, "Longest": manage.MaxGroupName})
}

func saveGroup(r *request) error {
	ctx := r.Admin.Provided(r.ctx, r.checkGroupName)
	group, err := r.Admin.SaveGroup(ctx, r.change(), manage.GroupRequest{Name: r.text("name"), Description: r.text("description")})
	if err != nil {
		return r.retry(err, editGroup, "name", "description")
	}
	return r.done(groupPath(group.ID), r.T("The group is saved."))
}

// checkGroupName refuses a name by which an admin could not tell the group. The API takes those, as Appsembler's
// plugin did, so a group may keep the one that it has.
func (r *request) checkGroupName(a *manage.Admin) error {
	name := asSeen(r.form.Get("name"))
	if !strings.ContainsFunc(name, func(c rune) bool { return c != ' ' && !unicode.IsMark(c) }) {
		return manage.Invalid{"name": {manage.Msg(manage.MsgBlank)}}
	}
	groups, err := a.Groups(r.ctx, nil, store.Page{})
	for _, g := range groups.Items {
		if asSeen(g.Name) != name {
			continue
		}
		if g.ID == r.id() {
			return nil
		}
		err = manage.Invalid{"name": {manage.Msg("Another group has this name.")}}
	}
	return err
}

// asSeen leaves out of a name what a reader overlooks: letter case, repeated spaces, and characters that show nothing.
func asSeen(name string) string {
	const blankBraille = '\u2800'
	shown := strings.Map(func(c rune) rune {
		switch {
		case unicode.IsSpace(c), c == blankBraille:
			return ' '
		case unicode.In(c, unicode.Cc, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point):
			return -1
		}
		return unicode.ToLower(unicode.ToUpper(c))
	}, norm.NFKC.String(name))
	return strings.Join(strings.Fields(shown), " ")
}

package console

import (
	"net/url"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func storedGroup(r *request, a *manage.Admin) (url.Values, error) {
	group, err := a.Group(r.ctx, r.id())
	values := url.Values{"name": {group.Name}, "description": {group.Description}, "seats": {""}, "expires_at": {""}}
	if group.Seats != nil {
		values.Set("seats", itoa(*group.Seats))
	}
	if group.ExpiresAt != nil {
		values.Set("expires_at", day(*group.ExpiresAt))
	}
	return values, err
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

// saveGroup asks first if members' access then ends sooner. After a renewal, it offers to extend those who end earlier.
func saveGroup(r *request) (err error) {
	var was store.GroupSize
	if r.change() != manage.Create {
		if was, err = r.groupSize(); err != nil {
			return err
		}
	}
	wanted := manage.GroupRequest{Name: r.text("name"), Description: r.text("description")}
	if r.form.Has("seats") {
		wanted.Seats = manage.ParseSeats(r.form.Get("seats"))
	}
	if r.form.Has("expires_at") && !r.showsEnd(was.ExpiresAt) {
		if wanted.ExpiresAt = r.expiry(); was.ID != 0 && past(wanted.ExpiresAt.Value) && !wanted.ExpiresAt.Value.IsZero() {
			wanted.ExpiresAt = manage.Set(wanted.ExpiresAt.Value) // which ends a contract at once
		}
	}
	end := wanted.ExpiresAt.Value
	sooner := end != nil && (was.ExpiresAt == nil || end.Before(*was.ExpiresAt))
	ctx := r.asking(func(store.Effects) bool {
		return sooner && !past(was.ExpiresAt) && (was.Members+was.Waiting > 0 || past(end))
	}, r.askToEnd(was, end))
	group, err := r.Admin.SaveGroup(r.Admin.Provided(ctx, r.checkGroupName), r.change(), wanted)
	if err != nil {
		return r.retry(err, editGroup, "name", "description", "seats", "expires_at")
	}
	message := r.T("The group is saved.")
	if group.Seats != nil && group.SeatsUsed > *group.Seats {
		message += " " + r.T("It has fewer seats than the %d in use. Nobody was removed, and nobody can join until one is free.", group.SeatsUsed)
	}
	if renewed := wanted.ExpiresAt.Given && was.ExpiresAt != nil && !sooner; renewed {
		if earlier, err := r.Admin.EarlierEnds(r.ctx, group.ID); err != nil || earlier.All > 0 { // that page reports a failure
			return r.done(groupPath(group.ID)+"/extend", message)
		}
	}
	return r.done(groupPath(group.ID), message)
}

func (r *request) askToEnd(g store.GroupSize, end *time.Time) func(store.Effects) confirmation {
	return func(store.Effects) confirmation {
		c := confirmation{
			Title: r.T("Change when “%s” ends?", g.Name), Text: r.endsAt("", end), Button: r.T("Change the end"), Cancel: groupPath(g.ID),
			Points: []string{r.N("%d member loses the group’s courses.", "%d members lose the group’s courses.", g.Members), r.Enrolled(),
				r.T("Nobody is removed, so renewing the group gives them access again.")},
		}
		if past(end) {
			c.Title, c.Text, c.Button = r.T("End “%s” now?", g.Name), r.T("That date has passed, so access ends at once."), r.T("End the group")
		}
		return c
	}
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

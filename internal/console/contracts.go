package console

import (
	"cmp"
	"slices"
	"time"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// changeManagers adds the manager in the field manager, or removes the one in the field remove_manager.
func (r *request) changeManagers(groupID int64) (string, error) {
	if r.form.Has("remove_manager") {
		return r.T("They no longer manage this group."), r.Admin.RemoveManager(r.ctx, groupID, parseID(r.form.Get("remove_manager")))
	}
	user, err := r.Admin.AddManager(r.ctx, groupID, r.text("manager"))
	origin := cmp.Or(r.console.PublicURL, r.console.Trusted.Scheme(r.in)+"://"+r.in.Host)
	if r.console.OAuth.ClientID == "" {
		return r.T("%s now manages this group. Send them %s and a token, which whoever runs the gateway can make: gateway token create --user %s",
			personName(user), origin+Root+"/", user.Username), err
	}
	return r.T("%s now manages this group. Send them %s, where they sign in with their own account.", personName(user), origin+Root+"/"), err
}

// admit lets in the user in the field admit, or if it is empty as many as fit.
func (r *request) admit(groupID int64) (string, error) {
	var users manage.Field[[]manage.ID]
	if r.form.Get("admit") != "" {
		users = manage.Set([]manage.ID{r.row("admit").Value})
	}
	several := func(e store.Effects) bool { return !users.Given && changesAnything(e) }
	admitted, err := r.Admin.Admit(r.asking(several, func(e store.Effects) confirmation {
		return confirmation{
			Title: r.N("Add %d learner to the group?", "Add %d learners to the group?", e.Count(store.KindMembership, store.Created)),
			Text:  r.T("Those who were turned away first get the free seats."), Button: r.T("Add"), Cancel: r.herePath(), Harmless: true,
		}
	}), groupID, users)
	return r.admitted(admitted), err
}

func showExtension(r *request) error {
	group, err := r.Admin.Contract(r.ctx, r.id())
	if err != nil {
		return err
	}
	earlier, err := r.Admin.EarlierEnds(r.ctx, group.ID)
	if err != nil {
		return err
	}
	return r.show("group_extend", data{"Group": group, "Earlier": earlier})
}

func extendMembers(r *request) error {
	_, err := r.Admin.SaveGroup(r.asking(changesAnything, func(e store.Effects) confirmation {
		return confirmation{
			Title: r.N("Extend %d member?", "Extend %d members?", e.Count(store.KindMembership)+e.Count(store.KindWaitingMember)),
			Text:  r.T("They lose their own end date, and have access for as long as the group does."), Button: r.T("Extend"), Cancel: groupPath(r.id()), Harmless: true,
		}
	}), manage.Patch(r.id()), manage.GroupRequest{ExtendMembers: r.text("extend")})
	if err != nil {
		return r.retry(err, showExtension)
	}
	return r.done(groupPath(r.id()), r.T("They now have access for as long as the group does."))
}

// contractsDue is the groups that the overview points out.
type contractsDue struct{ Ending, Filling paged[store.Contract] }

// contractsDue also keeps a group in sight for as long after its end as before.
func (r *request) contractsDue() (contractsDue, error) {
	groups, err := r.Admin.Contracts(r.ctx, store.ContractFilter{Limited: true}, store.Page{})
	var ending, filling []store.Contract
	for _, g := range groups.Items {
		if g.ExpiresAt != nil && time.Until(*g.ExpiresAt).Abs() <= store.ExpiringDays*24*time.Hour {
			ending = append(ending, g)
		}
		if !g.Ended() && (g.NearlyFull() || g.TurnedAway > 0) {
			filling = append(filling, g)
		}
	}
	slices.SortStableFunc(ending, func(a, b store.Contract) int { return a.ExpiresAt.Compare(*b.ExpiresAt) })
	slices.SortStableFunc(filling, func(a, b store.Contract) int { return cmp.Compare(b.TurnedAway, a.TurnedAway) })
	return contractsDue{pageOf(r, "ending", smallPageSize, ending), pageOf(r, "filling", smallPageSize, filling)}, err
}

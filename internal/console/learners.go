package console

import (
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// expiringWithin is how soon a membership ends that counts as expiring.
const expiringWithin = 30 * 24 * time.Hour

func (r *request) learnerFilter() (f store.UserFilter, err error) {
	if group := r.Query.Get("group"); group != "" {
		f.Group = new(parseID(group))
	}
	switch r.Query.Get("show") {
	case "none":
		f.NoGroup, f.Group = new(true), nil
	case "automatic":
		f.Automatic = true
	case "expiring":
		f.ExpiresBefore = time.Now().Add(expiringWithin)
	}
	f.Search, err = r.terms()
	return f, err
}

func (r *request) learnerTabs() []link {
	return r.tabs("show", option{"", r.T("All")}, option{"none", r.T("No group")}, option{"automatic", r.T("Automatic")},
		option{"expiring", r.T("Expiring")}, option{"waiting", r.T("Waiting")})
}

func listLearners(r *request) error {
	filter, err := r.learnerFilter()
	if err != nil {
		return err
	}
	groups, err := r.groupOptions()
	if err != nil {
		return err
	}
	d := data{"Tabs": r.learnerTabs(), "Groups": groups, "Targets": groups, "Ticked": r.ticked()}
	if filter.NoGroup != nil {
		delete(d, "Groups")
	}
	if r.Query.Get("show") == "waiting" {
		d["Waiting"], err = readPage(r, "page", pageSize, func(p store.Page) (store.List[store.WaitingMember], error) {
			return r.Admin.WaitingMembers(r.ctx, store.WaitingFilter{Group: parseID(r.Query.Get("group")), Search: filter.Search}, p)
		})
	} else {
		d["Learners"], err = r.readLearners(filter)
	}
	if err != nil {
		return err
	}
	return r.show("learners", d)
}

func (r *request) readLearners(filter store.UserFilter) (paged[store.User], error) {
	var more bool
	learners, err := readPage(r, "page", pageSize, func(p store.Page) (list store.List[store.User], err error) {
		list, more, err = r.Admin.BrowseUsers(r.ctx, filter, p)
		return list, err
	})
	learners.More = more
	return learners, err
}

func (r *request) ticked() map[int64]bool {
	ticked := map[int64]bool{}
	for _, id := range r.form["id"] {
		ticked[parseID(id)] = true
	}
	return ticked
}

// changeLearners acts on those who are ticked, or on all who match the page's filters.
func changeLearners(r *request) error {
	filter, err := r.learnerFilter()
	if err != nil {
		return err
	}
	selection, all := manage.Selection{Filter: filter}, r.form.Get("scope") == "all"
	if !all {
		if selection.IDs = slices.Sorted(maps.Keys(r.ticked())); selection.IDs == nil {
			r.status, r.Alerts = http.StatusBadRequest, []string{r.T("Tick at least one row first.")}
			return listLearners(r)
		}
	}
	action := r.form.Get("action")
	switch {
	case r.Query.Get("show") == "waiting":
		return r.removeWaiting(selection.IDs)
	case action != "move" && action != "add" && action != "remove":
		return errBadForm
	case action != "remove" && r.form.Get("group") == "":
		r.reject("group", r.T("Choose a group."))
		return listLearners(r)
	case (all || action == "remove") && !r.form.Has("confirmed"):
		return r.confirmBulk(selection, action)
	}
	var message string
	if action == "remove" {
		var n int64
		n, err = r.Admin.RemoveLearners(r.ctx, selection)
		message = r.N("%d learner was removed.", "%d learners were removed.", n)
	} else {
		var n int64
		n, err = r.Admin.MoveLearners(r.ctx, selection, r.row("group"), action == "add")
		message = r.N("%d learner is now in that group.", "%d learners are now in that group.", n)
	}
	if err != nil {
		return r.retry(err, listLearners, "group")
	}
	return r.doneHere(message)
}

func (r *request) confirmBulk(s manage.Selection, action string) error {
	count := int64(len(s.IDs))
	if s.IDs == nil {
		matches, err := r.Admin.Users(r.ctx, s.Filter, onlyCount)
		if err != nil {
			return err
		}
		count = matches.Count
	}
	groupID := s.Filter.Group
	if action != "remove" {
		groupID = new(parseID(r.form.Get("group")))
	}
	var group store.Group
	if groupID != nil {
		var err error
		if group, err = r.Admin.Group(r.ctx, *groupID); err != nil {
			return err
		}
	}
	c := confirmation{
		Cancel: strings.TrimPrefix(r.Here(), r.Base), Harmless: action != "remove",
		Form:   url.Values{"confirmed": {"1"}, "action": {action}, "id": r.form["id"], "scope": r.form["scope"], "group": r.form["group"]},
		Button: r.T("Remove"), Text: r.T("They stop seeing the group’s courses. Their accounts and enrolments are kept, and no rule puts them back."),
	}
	for _, id := range s.IDs[:min(len(s.IDs), pageSize)] {
		if user, err := r.Admin.User(r.ctx, id, store.UserFilter{}); err == nil {
			c.Points = append(c.Points, personName(user.UserRef)+" · "+user.Email)
		} else if !errors.Is(err, manage.ErrNotFound) {
			return err
		}
	}
	switch {
	case action == "move":
		c.Title = r.N("Move %d learner to “%s”?", "Move %d learners to “%s”?", count, group.Name)
		c.Button, c.Text = r.T("Move"), r.T("They leave the groups that they are in now. A membership’s end date moves with it.")
	case action == "add":
		c.Title = r.N("Add %d learner to “%s”?", "Add %d learners to “%s”?", count, group.Name)
		c.Button, c.Text = r.T("Add"), r.T("They stay in their other groups too.")
	case groupID != nil:
		c.Title = r.N("Remove %d learner from “%s”?", "Remove %d learners from “%s”?", count, group.Name)
	default:
		c.Title = r.N("Remove %d learner from all groups?", "Remove %d learners from all groups?", count)
	}
	return r.confirm(c)
}

func (r *request) removeWaiting(ids []int64) error {
	if len(ids) > pageSize {
		return errBadForm
	}
	var removed int64
	for _, id := range ids {
		if err := r.Admin.DeleteWaitingMember(r.ctx, id); err == nil {
			removed++
		} else if !errors.Is(err, manage.ErrNotFound) {
			return err
		}
	}
	return r.doneHere(r.N("%d address no longer waits.", "%d addresses no longer wait.", removed))
}

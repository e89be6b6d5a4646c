package console

import (
	"net/http"
	"slices"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func (r *request) peopleFilter() (f store.PeopleFilter, err error) {
	f.Show = store.Show(r.Query.Get("show"))
	if !slices.Contains(store.Shows, f.Show) && !r.posted() {
		f.Show = store.ShowAll
	}
	if group := r.Query.Get("group"); group != "" && f.Show != store.ShowNoGroup {
		if f.Group = parseID(group); f.Group == 0 { // what does not parse must not come to mean every group
			f.Group = -1
		}
	}
	f.Search, err = r.terms()
	return f, err
}

func (r *request) readPeople(filter store.PeopleFilter, size int64) (paged[store.Profile], error) {
	var more bool
	people, err := readPage(r, "page", size, func(p store.Page) (list store.List[store.Profile], err error) {
		list, more, err = r.keeper.People(r.ctx, filter, p)
		return list, err
	})
	people.More = more
	return people, err
}

func listLearners(r *request) error {
	filter, err := r.peopleFilter()
	if err != nil {
		return err
	}
	groups, err := r.groupOptions()
	if err != nil {
		return err
	}
	d := data{"Targets": groups, "Tabs": r.tabs("show",
		option{string(store.ShowAll), r.T("All")}, option{string(store.ShowActive), r.T("Active")},
		option{string(store.ShowNoGroup), r.T("No group")}, option{string(store.ShowAutomatic), r.T("Automatic")},
		option{string(store.ShowExpiring), r.T("Expiring")}, option{string(store.ShowEnded), r.T("Ended")},
		option{string(store.ShowInactive), r.T("Inactive")}, option{string(store.ShowWaiting), r.T("Waiting")})}
	if filter.Show != store.ShowNoGroup {
		d["Groups"] = groups
	}
	sizes, err := r.Admin.GroupSizes(r.ctx, filter.Group)
	if err != nil {
		return err
	}
	if len(sizes) > 0 {
		d["Group"] = sizes[0]
	}
	if d["People"], err = r.readPeople(filter, pageSize); err != nil {
		return err
	}
	return r.show("learners", d)
}

// changeLearners acts on those who are ticked, or on all who match the page's filters.
func changeLearners(r *request) error {
	filter, err := r.peopleFilter()
	if err != nil {
		return err
	}
	s := store.Selection{PeopleFilter: filter, All: r.allTicked(), UserIDs: r.ids("id"), WaitingIDs: r.ids("waiting")}
	var message string
	switch action := r.form.Get("action"); {
	case !s.All && len(s.UserIDs)+len(s.WaitingIDs) == 0:
		r.status, r.Alerts = http.StatusBadRequest, []string{r.T("Tick at least one row first.")}
		return listLearners(r)
	case action == "remove":
		message, err = r.removePeople(s)
	case action != "move" && action != "add":
		return errBadForm
	case r.form.Get("group") == "":
		r.reject("group", r.T("Choose a group."))
		return listLearners(r)
	default:
		message, err = r.movePeople(s, action == "add" && r.Admin.Org.MultipleGroups)
	}
	if err != nil {
		return r.retry(err, listLearners, "group")
	}
	return r.doneHere(message)
}

func (r *request) ids(name string) (ids []int64) {
	for _, text := range r.form[name] {
		ids = append(ids, parseID(text))
	}
	return ids
}

// groupName is for a question about an operation, which itself refuses a group that is not there.
func (r *request) groupName(id int64) string {
	group, _ := r.keeper.Group(r.ctx, id)
	return group.Name
}

// afterLeaving says what it means to leave a group, wherever an admin is asked about that.
func (r *request) afterLeaving() string {
	return r.T("They can no longer find or enrol in the group’s courses. Their accounts and enrolments are kept, and no rule puts them back.")
}

func (r *request) removePeople(s store.Selection) (string, error) {
	var h manage.Handled
	var err error
	h, err = r.Admin.RemovePeople(r.asking(changesAnything, func(store.Effects) confirmation {
		c := confirmation{Button: r.T("Remove"), Text: r.afterLeaving(), Cancel: r.herePath()}
		switch {
		case s.Group != 0:
			c.Title = r.N("Remove %d learner from “%s”?", "Remove %d learners from “%s”?", h.People, r.groupName(s.Group))
		case s.Show == store.ShowAutomatic || s.Show == store.ShowExpiring || s.Show == store.ShowEnded:
			c.Title = r.N("Remove %d learner from the groups that match?", "Remove %d learners from the groups that match?", h.People)
		default:
			c.Title = r.N("Remove %d learner from all groups?", "Remove %d learners from all groups?", h.People)
		}
		if s.Show == store.ShowWaiting {
			c.Title = r.N("Remove %d waiting address?", "Remove %d waiting addresses?", h.People)
			c.Text = r.T("They will not join on getting an account.")
		}
		return c
	}), s)
	if s.Show == store.ShowWaiting {
		return r.N("%d address no longer waits.", "%d addresses no longer wait.", h.People), err
	}
	return r.N("%d learner was removed.", "%d learners were removed.", h.People), err
}

func (r *request) movePeople(s store.Selection, keep bool) (string, error) {
	var h manage.Handled
	leftOut := func() string {
		return r.N("%d account is not active, and is left out.", "%d accounts are not active, and are left out.", h.LeftOut)
	}
	needed := func(e store.Effects) bool { return s.All && changesAnything(e) || altersAnything(e) }
	var err error
	h, err = r.Admin.MovePeople(r.asking(needed, func(e store.Effects) confirmation {
		name := r.groupName(parseID(r.form.Get("group")))
		c := confirmation{
			Title: r.N("Move %d learner to “%s”?", "Move %d learners to “%s”?", h.People, name), Button: r.T("Move"),
			Text:   r.T("They leave the groups that are named below, and no others. An end date moves with its membership, even one that has passed."),
			Cancel: r.herePath(), Harmless: !altersAnything(e),
		}
		if keep {
			c.Title = r.N("Add %d learner to “%s”?", "Add %d learners to “%s”?", h.People, name)
			c.Button, c.Text = r.T("Add"), r.T("They stay in their other groups too.")
		}
		if h.LeftOut > 0 {
			c.Points = []string{leftOut()}
		}
		return c
	}), s, r.row("group"), keep)
	message := r.N("%d learner is now in that group.", "%d learners are now in that group.", h.People)
	if h.LeftOut > 0 {
		message += " " + leftOut()
	}
	return message, err
}

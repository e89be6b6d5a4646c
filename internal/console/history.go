package console

import (
	"errors"
	"io"
	"slices"
	"strings"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// candidate is a person, course or group whose history a search may mean.
type candidate struct {
	link
	Profile *store.Profile

	parameter, value string
}

func listHistory(r *request) error {
	groups, err := r.historyGroups()
	if err != nil {
		return err
	}
	d := data{"Groups": groups, "Entries": paged[store.Entry]{}, "Found": true, "Candidates": nil, "Tabs": r.tabs("show",
		option{"", r.T("All")}, option{string(store.ByHand), r.T("By hand")}, option{string(store.ByRule), r.T("By rule")},
		option{string(store.ByImport), r.T("By import")}, option{string(store.BySync), r.T("By sync")},
		option{string(store.BySCIM), r.T("By provisioning")}, option{string(store.ByJoinLink), r.T("By join link")})}
	period, err := r.period()
	if err != nil {
		return err
	}
	query := r.in.URL.Query()
	r.form.Set("since", query.Get("since"))
	r.form.Set("until", query.Get("until"))
	if search := strings.TrimSpace(query.Get("q")); search != "" {
		found, more, err := r.findSubjects(search, groups)
		if err != nil {
			return err
		}
		if len(found) != 1 {
			d["Found"], d["Candidates"], d["MoreCandidates"], d["Narrowed"] = false, found, more, nil
			return r.show("history", d)
		}
		if query.Set(found[0].parameter, found[0].value); found[0].parameter == "address" {
			query.Del("user")
		} else if found[0].parameter == "user" {
			query.Del("address")
		}
	}
	filter := store.HistoryFilter{
		Actor: parseID(query.Get("actor")), User: parseID(query.Get("user")), Group: parseID(query.Get("group")),
		Course: query.Get("course"), Address: query.Get("address"), Via: store.Via(query.Get("show")),
		Since: period.Since, Until: period.Until,
	}
	if query.Has("csv") {
		return r.sendCSV("history.csv", func(w io.Writer) error { return r.Admin.ExportHistory(r.ctx, filter, w) })
	}
	entries, err := readPage(r, "page", pageSize, func(p store.Page) (store.List[store.Entry], error) { return r.Admin.History(r.ctx, filter, p) })
	if err != nil {
		return err
	}
	if d["Entries"] = entries; entries.Count > 0 {
		d["Address"] = filter.Address
	}
	if d["Narrowed"], err = r.narrowings(filter, entries.Items); err != nil {
		return err
	}
	return r.show("history", d)
}

// historyGroups returns the groups as choices, and after them the deleted ones.
func (r *request) historyGroups() ([]option, error) {
	options, err1 := r.groupOptions()
	deleted, err2 := r.Admin.DeletedGroups(r.ctx)
	sortByName(r, deleted, func(g store.Group) string { return g.Name })
	for _, o := range asOptions(deleted) {
		options = append(options, option{o.Value, r.T("%s (deleted)", o.Label)})
	}
	return options, errors.Join(err1, err2)
}

// narrowings says what the list is narrowed to, where no control shows that. Each link lifts one.
func (r *request) narrowings(f store.HistoryFilter, entries []store.Entry) (all []link, _ error) {
	add := func(parameter, label string) {
		lifted := r.Here(parameter, "", "page", "")
		if !r.Query.Has(parameter) { // the search found it
			lifted = r.Here("q", "", "page", "")
		}
		all = append(all, link{Label: label, URL: lifted})
	}
	if f.Actor != 0 && len(entries) > 0 && entries[0].Actor.Username != "" {
		add("actor", r.T("These are the changes that %s made.", entries[0].Actor.Username))
	} else if f.Actor != 0 {
		add("actor", r.T("These are the changes that one admin made."))
	}
	if f.User != 0 {
		switch p, err := r.Admin.Profile(r.ctx, f.User); {
		case err == nil:
			add("user", r.T("These are the changes to %s.", personName(p.UserRef)+" · "+p.Email))
		case errors.Is(err, manage.ErrNotFound):
			add("user", r.T("These are the changes to one learner."))
		default:
			return nil, err
		}
	}
	if f.Address != "" {
		add("address", r.T("These are the changes to %s.", f.Address))
	}
	if f.Course != "" {
		add("course", r.T("These are the changes to %s.", f.Course))
	}
	return all, nil
}

func (r *request) candidate(parameter, value, label, detail string) candidate {
	url := r.Here("q", "", "page", "", "user", "", "address", "", parameter, value)
	if parameter == "course" || parameter == "group" {
		url = r.Here("q", "", "page", "", parameter, value)
	}
	return candidate{link: link{Label: label, Name: detail, URL: url}, parameter: parameter, value: value}
}

// findSubjects returns whom or what a search may mean. A whole key, username or address outranks a part of one.
func (r *request) findSubjects(search string, groups []option) (found []candidate, more bool, _ error) {
	if course, err := r.Admin.Course(r.ctx, search, store.CourseFilter{}); !errors.Is(err, manage.ErrNotFound) {
		return []candidate{r.candidate("course", course.Key, "", "")}, false, err
	}
	if accounts, err := r.Admin.AccountsNamed(r.ctx, search); err != nil || len(accounts) == 1 {
		for _, a := range accounts {
			found = append(found, r.candidate("user", itoa(a.ID), "", ""))
		}
		return found, false, err
	}
	terms, err := r.terms()
	if err != nil {
		return nil, false, err
	}
	few := store.Page{Limit: pageSize}
	people, _, err1 := r.Admin.People(r.ctx, store.PeopleFilter{Search: terms}, few)
	courses, err2 := r.Admin.Courses(r.ctx, store.CourseFilter{Search: terms}, few)
	groups, err3 := matching(groups, search, func(o option) []string { return []string{o.Label} })
	for _, p := range people.Items {
		c := r.candidate("user", itoa(p.ID), personName(p.UserRef), p.Email+" · "+p.Username)
		if p.ID == 0 {
			c = r.candidate("address", p.Email, p.Email, "")
		}
		if c.Profile = &p; !slices.ContainsFunc(found, func(other candidate) bool { return other.URL == c.URL }) {
			found = append(found, c)
		}
	}
	for _, g := range groups[:min(len(groups), pageSize)] {
		found = append(found, r.candidate("group", g.Value, g.Label, r.T("Group")))
	}
	for _, c := range courses.Items {
		found = append(found, r.candidate("course", c.Key, courseName(c.CourseRef), c.Key))
	}
	if len(found) == 0 && strings.Contains(search, "@") { // it may have waited once
		found = append(found, r.candidate("address", search, "", ""))
	}
	return found, max(people.Count, courses.Count, int64(len(groups))) > pageSize, errors.Join(err1, err2, err3)
}

package console

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

func listHistory(r *request) error {
	filter := store.HistoryFilter{
		Actor: parseID(r.Query.Get("actor")), User: parseID(r.Query.Get("user")),
		Group: parseID(r.Query.Get("group")), Via: store.Via(r.Query.Get("show")),
	}
	found, err := r.findSubject(&filter)
	if err != nil {
		return err
	}
	var entries paged[store.Entry]
	if found {
		entries, err = readPage(r, "page", pageSize, func(p store.Page) (store.List[store.Entry], error) {
			return r.Admin.History(r.ctx, filter, p)
		})
	}
	groups, groupsErr := r.groupOptions()
	if err := errors.Join(err, groupsErr); err != nil {
		return err
	}
	return r.show("history", data{"Entries": entries, "Found": found, "Groups": groups, "Tabs": r.tabs("show",
		option{"", r.T("All")}, option{string(store.ByHand), r.T("By hand")}, option{string(store.ByRule), r.T("By rule")},
		option{string(store.ByImport), r.T("By import")}, option{string(store.BySync), r.T("By sync")})})
}

// findSubject narrows the filter to the one learner or course that the search names, and reports whether
// there is one. An exact name outranks a partial one.
func (r *request) findSubject(filter *store.HistoryFilter) (bool, error) {
	terms, err := r.terms()
	if err != nil || len(terms) == 0 {
		return true, err
	}
	text := strings.TrimSpace(r.Query.Get("q"))
	if course, err := r.Admin.Course(r.ctx, text, store.CourseFilter{}); !errors.Is(err, manage.ErrNotFound) {
		filter.Course = course.Key
		return true, err
	}
	for _, f := range []store.UserFilter{{Username: text}, {Email: text}, {Search: terms}} {
		f.WithAdmins = true
		users, err := r.Admin.Users(r.ctx, f, onlyCount)
		if err != nil {
			return false, err
		}
		if users.Count == 1 && len(users.Items) == 1 {
			filter.User = users.Items[0].ID
			return true, nil
		}
	}
	courses, err := r.Admin.Courses(r.ctx, store.CourseFilter{Search: terms}, onlyCount)
	if courses.Count != 1 || len(courses.Items) != 1 {
		return false, err
	}
	filter.Course = courses.Items[0].Key
	return true, err
}

// Author says who or what made a change.
func (r *request) Author(e store.Entry) string {
	switch by := e.Actor.Username; {
	case e.Via == store.BySync:
		return r.T("By sync")
	case e.Via == store.ByRule && by == "":
		return r.T("By rule")
	case e.Via == store.ByRule:
		return r.T("%s, by rule", by)
	case e.Via == store.ByImport && by == "":
		return r.T("By import")
	case e.Via == store.ByImport:
		return r.T("%s, by import", by)
	default:
		return cmp.Or(by, r.T("The operator"))
	}
}

// Tell puts a change into a sentence.
func (r *request) Tell(e store.Entry) string {
	state := e.After
	if state == nil {
		state = e.Before
	}
	text := func(key string) string { s, _ := state[key].(string); return s }
	tell := func(created, updated, deleted string) string {
		return map[string]string{"create": created, "update": updated, "delete": deleted}[e.Action]
	}
	who := cmp.Or(personName(e.User), text("email"), r.T("A former user"))
	group, course, name := e.Group.Name, courseName(e.Course), text("name")
	if e.FormerGroup.ID != 0 && (e.Kind == store.KindMembership || e.Kind == store.KindWaitingMember) {
		return r.T("%s moved from “%s” to “%s”", who, e.FormerGroup.Name, group)
	}
	switch e.Kind {
	case store.KindGroup:
		return tell(r.T("The group “%s” was created", name), r.T("The group “%s” was edited", name), r.T("The group “%s” was deleted", name))
	case store.KindMembership:
		return tell(r.T("%s joined “%s”", who, group), r.T("%s’s membership of “%s” changed", who, group), r.T("%s left “%s”", who, group))
	case store.KindWaitingMember:
		return tell(r.T("%s began waiting to join “%s”", who, group), r.T("%s’s membership of “%s” changed", who, group), r.T("%s stopped waiting to join “%s”", who, group))
	case store.KindLink:
		opened := r.T("“%s” was opened to “%s”", course, group)
		return tell(opened, opened, r.T("“%s” was taken from “%s”", course, group))
	case store.KindPublicCourse:
		opened := r.T("“%s” was made public", course)
		return tell(opened, opened, r.T("“%s” stopped being public", course))
	case store.KindRule:
		return tell(r.T("A rule now puts @%s in “%s”", text("domain"), group), r.T("The rule “%s” was edited", name), r.T("The rule “%s” was deleted", name))
	case store.KindOrganization:
		return tell(r.T("The organization “%s” was created", text("short_name")), r.T("The settings changed"), r.T("The organization was deleted"))
	case store.KindHost:
		added := r.T("The host %s was added", text("host"))
		return tell(added, added, r.T("The host %s was removed", text("host")))
	case store.KindCourseOrg:
		added := r.T("The organization code %s was added", text("course_org"))
		return tell(added, added, r.T("The organization code %s was removed", text("course_org")))
	case store.KindAdmin:
		added := r.T("%s became an admin", who)
		return tell(added, added, r.T("%s stopped being an admin", who))
	case store.KindCourse:
		return tell(r.T("“%s” came to the organization", course), "", r.T("“%s” left the organization", course))
	case store.KindUser:
		return tell(r.T("%s came to the organization", who), "", r.T("%s left the organization", who))
	case store.KindToken:
		name = cmp.Or(name, r.T("Unnamed"))
		return tell(r.T("The token “%s” was created", name), r.T("The token “%s” passed to its owner", name), r.T("The token “%s” was revoked", name))
	}
	return string(e.Kind)
}

// Details lists what an edit changed, from what to what, and the end date of something new.
func (r *request) Details(e store.Entry) (details []string) {
	for _, f := range []option{
		{"name", r.T("Name")}, {"short_name", r.T("Name")}, {"description", r.T("Description")}, {"domain", r.T("Domain")},
		{"course", r.T("Course")}, {"expires_at", r.T("Ends")}, {"mode", r.T("Mode")}, {"multiple_groups", r.T("Several groups")},
	} {
		before, after := r.historyValue(f.Value, e.Before[f.Value]), r.historyValue(f.Value, e.After[f.Value])
		if e.Action == "update" && before != after {
			details = append(details, r.T("%s: %s → %s", f.Label, before, after))
		} else if e.Action == "create" && f.Value == "expires_at" && e.After[f.Value] != nil {
			details = append(details, r.T("Until %s", after))
		}
	}
	if e.FormerGroup.ID != 0 && (e.Kind == store.KindRule || e.Kind == store.KindLink) {
		details = append(details, r.T("%s: %s → %s", r.T("Group"), e.FormerGroup.Name, e.Group.Name))
	}
	return details
}

func (r *request) historyValue(field string, value any) string {
	text := fmt.Sprint(value)
	m, isMode := r.mode(access.Mode(text))
	t, timeErr := time.Parse(time.RFC3339, text)
	switch {
	case field == "mode" && isMode:
		return m.Label
	case field == "mode":
		return r.T("the default")
	case value == nil || value == "":
		return r.T("none")
	case value == true:
		return r.T("yes")
	case value == false:
		return r.T("no")
	case field == "expires_at" && timeErr == nil:
		return moment(t)
	}
	return text
}

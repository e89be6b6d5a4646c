package console

import (
	"cmp"
	"fmt"
	"net/url"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/store"
)

// told is an entry of the history in words, for the template "change".
type told struct {
	Sentence string
	Details  []string
	Subjects []link // what the sentence's names stand for, as two people or runs can share a name
}

// Told puts an entry into words. With linked, its subjects lead to their pages.
func (r *request) Told(e store.Entry, linked bool) told {
	t := told{Sentence: r.tell(e), Details: r.details(e)}
	add := func(label, path string) {
		if linked {
			t.Subjects = append(t.Subjects, link{Label: label, URL: r.Base + path})
		} else {
			t.Subjects = append(t.Subjects, link{Label: label})
		}
	}
	if e.User.Username != "" && e.Kind != store.KindToken {
		add(cmp.Or(e.User.Email, e.User.Username), learnerPath(e.User.ID))
	}
	if e.Course.Name != "" {
		add(e.Course.Key, "/courses?"+url.Values{"q": {e.Course.Key}}.Encode())
	}
	if linked && e.GroupExists {
		add(e.Group.Name, groupPath(e.Group.ID))
	} else if linked && e.Group.Name != "" {
		add(r.T("%s (deleted)", e.Group.Name), "/history?group="+itoa(e.Group.ID))
	}
	return t
}

// endIn returns the end that a state has, if any, and whether that had passed when the entry was made.
func endIn(state map[string]any, e store.Entry) (end time.Time, passed bool) {
	text, _ := state["expires_at"].(string)
	end, err := time.Parse(time.RFC3339, text)
	return end, err == nil && !end.After(e.At)
}

func isMember(e store.Entry) bool {
	return e.Kind == store.KindMembership || e.Kind == store.KindWaitingMember
}

// revives reports whether an entry gave a member access again, after it had ended.
func revives(e store.Entry) bool {
	_, hadEnded := endIn(e.Before, e)
	_, hasEnded := endIn(e.After, e)
	return isMember(e) && hadEnded && e.After != nil && !hasEnded
}

// Author says who or what made a change.
func (r *request) Author(e store.Entry) string {
	switch by := e.Actor.Username; {
	case e.Via == store.ByUndo:
		return r.T("%s, by undoing", cmp.Or(by, r.T("The operator")))
	case e.Via == store.ByExpiry:
		return r.T("Its end date")
	case e.Via == store.BySync:
		return r.T("By sync")
	case e.Via == store.ByJoinLink:
		return r.linkAuthor(e)
	case e.Via == store.BySCIM && by == "":
		return r.T("By provisioning")
	case e.Via == store.BySCIM:
		return r.T("%s, by provisioning", by)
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

// tell puts a change into a sentence.
func (r *request) tell(e store.Entry) string {
	state := e.After
	if state == nil {
		state = e.Before
	}
	text := func(key string) string { s, _ := state[key].(string); return s }
	byAction := func(created, updated, deleted string) string {
		return map[string]string{"create": created, "update": updated, "delete": deleted}[e.Action]
	}
	who := cmp.Or(personName(e.User), text("email"), r.T("A former user"))
	if e.Kind == store.KindWaitingMember && e.User.ID == 0 && text("email") == "" {
		who = r.T("An erased address")
	}
	group, course, name := e.Group.Name, courseName(e.Course), text("name")
	// An end date ends a membership, and not whoever tidies its row away later.
	switch _, hadEnded := endIn(e.Before, e); {
	case !isMember(e):
	case hadEnded && e.After == nil:
		return r.T("%s’s membership of “%s” had ended, and was cleared away", who, group)
	case revives(e) && e.FormerGroup.ID == 0:
		return r.T("%s’s membership of “%s” was renewed", who, group)
	case revives(e):
		e.Action = "create"
	case e.FormerGroup.ID != 0:
		return r.T("%s moved from “%s” to “%s”", who, e.FormerGroup.Name, group)
	}
	switch e.Kind {
	case store.KindGroup:
		_, hadEnded := endIn(e.Before, e)
		if _, hasEnded := endIn(e.After, e); hadEnded && !hasEnded && e.After != nil {
			return r.T("The group “%s” was renewed", name)
		}
		return byAction(r.T("The group “%s” was created", name), r.T("The group “%s” was edited", name), r.T("The group “%s” was deleted", name))
	case store.KindMembership:
		return byAction(r.T("%s joined “%s”", who, group), r.T("%s’s membership of “%s” changed", who, group), r.T("%s left “%s”", who, group))
	case store.KindWaitingMember:
		return byAction(r.T("%s began waiting to join “%s”", who, group), r.T("%s’s membership of “%s” changed", who, group), r.T("%s stopped waiting to join “%s”", who, group))
	case store.KindLink:
		opened := r.T("“%s” was opened to “%s”", course, group)
		edited := opened
		if e.FormerGroup.ID == 0 && e.Before["course"] == e.After["course"] {
			edited = r.T("The enrolment of “%s” in “%s” changed", group, course)
		} else if e.After["auto_enroll"] == true {
			opened = r.T("“%s” was opened to “%s”, with automatic enrolment", course, group)
		}
		return byAction(opened, edited, r.T("“%s” was taken from “%s”", course, group))
	case store.KindCourseRule:
		pattern := text("pattern")
		return byAction(r.T("A course rule now gives %s to “%s”", pattern, group), r.T("The course rule %s of “%s” was edited", pattern, group),
			r.T("The course rule %s of “%s” was deleted", pattern, group))
	case store.KindPublicCourse:
		opened := r.T("“%s” was made public", course)
		return byAction(opened, opened, r.T("“%s” stopped being public", course))
	case store.KindGrant:
		return byAction(r.T("%s got a grant for “%s”", who, course), r.T("%s’s grant for “%s” changed", who, course), r.T("%s lost the grant for “%s”", who, course))
	case store.KindManager:
		return byAction(r.T("%s became a manager of “%s”", who, group), "", r.T("%s stopped being a manager of “%s”", who, group))
	case store.KindRule:
		return byAction(r.T("A rule now puts @%s in “%s”", text("domain"), group), r.T("The rule “%s” was edited", name), r.T("The rule “%s” was deleted", name))
	case store.KindOrganization:
		return byAction(r.T("The organization “%s” was created", text("short_name")), r.T("The settings changed"), r.T("The organization was deleted"))
	case store.KindHost:
		added := r.T("The host %s was added", text("host"))
		return byAction(added, added, r.T("The host %s was removed", text("host")))
	case store.KindCourseOrg:
		added := r.T("The organization code %s was added", text("course_org"))
		return byAction(added, added, r.T("The organization code %s was removed", text("course_org")))
	case store.KindAdmin:
		added := r.T("%s became an admin", who)
		return byAction(added, added, r.T("%s stopped being an admin", who))
	case store.KindCourse:
		return byAction(r.T("“%s” came to the organization", course), "", r.T("“%s” left the organization", course))
	case store.KindUser:
		return byAction(r.T("%s came to the organization", who), "", r.T("%s left the organization", who))
	case store.KindJoinLink:
		return r.tellJoinLink(e)
	case store.KindSCIMConnection:
		return r.tellConnection(e)
	case store.KindToken:
		name = cmp.Or(name, r.T("Unnamed"))
		return byAction(r.T("The token “%s” was created", name), r.T("The token “%s” passed to its owner", name), r.T("The token “%s” was revoked", name))
	}
	return string(e.Kind)
}

// details lists what an edit changed, from what to what, and any end date that it leaves as it was.
func (r *request) details(e store.Entry) (details []string) {
	if was, _ := endIn(e.Before, e); revives(e) && e.FormerGroup.ID != 0 {
		details = append(details, r.T("Their membership of “%s” had ended at %s", e.FormerGroup.Name, r.moment(was)))
		e.Action, e.Before = "create", nil
	}
	for _, f := range []option{
		{"name", r.T("Name")}, {"short_name", r.T("Name")}, {"description", r.T("Description")}, {"domain", r.T("Domain")},
		{"domains", r.T("Domains")}, {"subdomains", r.T("Subdomains too")}, {"pattern", r.T("Pattern")}, {"except", r.T("Except")}, {"max_uses", r.T("Most uses")}, {"membership_days", r.T("Days of membership")},
		{"course", r.T("Course")}, {"seats", r.T("Seats")}, {"expires_at", r.T("Ends")}, {"mode", r.T("Mode")}, {"multiple_groups", r.T("Several groups")},
		{"auto_enroll", r.T("Automatic enrolment")}, {"enrollment_mode", r.T("Enrolment mode")}, {"force_enrollment", r.T("Even if closed")},
		{"members_only", r.T("Members only")}, {"contact", r.T("Contact")}, {"reason", r.T("Reason")},
	} {
		before, after := r.historyValue(f.Value, e.Before[f.Value]), r.historyValue(f.Value, e.After[f.Value])
		if e.Action == "update" && before != after {
			details = append(details, r.T("%s: %s → %s", f.Label, before, after))
		}
	}
	if seats, limited := e.After["seats"]; limited && e.Action == "create" {
		details = append(details, r.T("Seats: %s", r.historyValue("seats", seats)))
	}
	before, hadEnded := endIn(e.Before, e)
	switch after, hasEnded := endIn(e.After, e); {
	case e.After == nil && hadEnded:
		details = append(details, r.T("Ended %s", r.moment(before)))
	case after.IsZero(), e.Action == "update" && !after.Equal(before):
	case hasEnded:
		details = append(details, r.T("Ended %s", r.moment(after)))
	default:
		details = append(details, r.T("Until %s", r.moment(after)))
	}
	if e.FormerGroup.ID != 0 && (e.Kind == store.KindRule || e.Kind == store.KindLink || e.Kind == store.KindCourseRule || e.Kind == store.KindSCIMConnection) {
		details = append(details, r.T("%s: %s → %s", r.T("Group"), e.FormerGroup.Name, e.Group.Name))
	}
	return details
}

func (r *request) historyValue(field string, value any) string {
	if list, ok := value.([]any); ok {
		value = joined(list)
	}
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
	case field == "seats":
		return fmt.Sprintf("%.0f", value)
	case value == true:
		return r.T("yes")
	case value == false:
		return r.T("no")
	case field == "expires_at" && timeErr == nil:
		return r.moment(t)
	}
	return text
}

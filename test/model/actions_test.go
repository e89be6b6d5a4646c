package model_test

import (
	"fmt"
	"slices"
)

type object = map[string]any

// action is a request, the verdicts that it names, and what it does to the model unless it is refused.
type action struct {
	org          *organization
	method, path string
	body         object
	names        func(pair) bool // nil: none
	apply        func(answer)
}

// answer is what the model needs of a response.
type answer struct {
	ID         int64
	UUID       string
	CourseOrgs []string `json:"course_orgs"`
	Confirm    string
}

const current = "organizations/current/"

func row(path string, id int64) string { return fmt.Sprintf("%s/%d/", path, id) }

func (p pair) named(other pair) bool { return p == other }
func (u *user) named(p pair) bool    { return p.user == u }
func (c *course) named(p pair) bool  { return p.course == c }

func (o *organization) named(p pair) bool { return p.course.org == o }

func (o *organization) patch(body object, names func(pair) bool, apply func()) *action {
	return &action{o, "PATCH", current, body, names, func(answer) { apply() }}
}

func ending(ended bool) any {
	if ended {
		return "2001-01-01T00:00:00Z"
	}
	return nil
}

// kinds make an action each. They choose at random, so that some name another organization's rows, or
// repeat what is there, and are refused.
var kinds = []struct {
	name   string
	weight int
	make   func(r *run) *action
}{
	{"add a group", 2, func(r *run) *action {
		o := pick(r, r.orgs)
		return &action{o, "POST", "course-access-groups/", object{"name": fmt.Sprint("G", r.step)}, nil, func(a answer) { r.groups = append(r.groups, &group{a.ID, o}) }}
	}},
	{"delete a group", 1, func(r *run) *action {
		g := pick(r, r.groups)
		names := func(p pair) bool { return r.isMember(p.user, g) && r.isLinked(p.course, g) }
		return &action{g.org, "DELETE", row("course-access-groups", g.id), nil, names, func(answer) {
			r.groups = without(r.groups, g)
			r.memberships = slices.DeleteFunc(r.memberships, func(m *membership) bool { return m.group == g })
			r.links = slices.DeleteFunc(r.links, func(l *link) bool { return l.group == g })
		}}
	}},
	{"add a member", 5, func(r *run) *action {
		u := r.learner()
		g := r.groupOf(u.org)
		return &action{g.org, "POST", "memberships/", object{"user": u.id, "group": g.id}, u.named, func(a answer) {
			// An ended membership gives way.
			r.memberships = slices.DeleteFunc(r.memberships, func(m *membership) bool { return m.user == u && m.ended })
			r.memberships = append(r.memberships, &membership{a.ID, u, g, false})
		}}
	}},
	{"move, end or renew a membership", 3, func(r *run) *action {
		m, ended := pick(r, r.memberships), r.IntN(3) == 0
		g := r.groupOf(m.group.org)
		return &action{m.group.org, "PATCH", row("memberships", m.id), object{"group": g.id, "expires_at": ending(ended)}, m.user.named, func(answer) { m.group, m.ended = g, ended }}
	}},
	{"remove a member", 2, func(r *run) *action {
		m := pick(r, r.memberships)
		return &action{m.group.org, "DELETE", row("memberships", m.id), nil, m.user.named, func(answer) { r.memberships = without(r.memberships, m) }}
	}},
	{"link", 6, func(r *run) *action {
		c := pick(r, r.courses)
		g := r.groupOf(c.org)
		return &action{g.org, "POST", "group-courses/", object{"course": c.key, "group": g.id}, c.named, func(a answer) { r.links = append(r.links, &link{a.ID, c, g}) }}
	}},
	{"unlink", 2, func(r *run) *action {
		l := pick(r, r.links)
		return &action{l.group.org, "DELETE", row("group-courses", l.id), nil, l.course.named, func(answer) { r.links = without(r.links, l) }}
	}},
	{"publish or withdraw", 2, func(r *run) *action {
		c := pick(r, r.courses)
		if c.publicID != 0 {
			return &action{c.org, "DELETE", row("public-courses", c.publicID), nil, c.named, func(answer) { c.publicID = 0 }}
		}
		return &action{r.mostly(c.org), "POST", "public-courses/", object{"course": c.key}, c.named, func(a answer) { c.publicID = a.ID }}
	}},
	{"grant", 3, func(r *run) *action {
		p, ended := pair{r.learner(), pick(r, r.courses)}, r.IntN(3) == 0
		body := object{"user": p.user.id, "course": p.course.key, "expires_at": ending(ended)}
		return &action{r.mostly(p.course.org), "POST", "course-grants/", body, p.named, func(a answer) {
			r.grants = append(slices.DeleteFunc(r.grants, func(g *grant) bool { return g.pair == p && g.ended }), &grant{a.ID, p, ended})
		}}
	}},
	{"take a grant back", 1, func(r *run) *action {
		g := pick(r, r.grants)
		return &action{g.course.org, "DELETE", row("course-grants", g.id), nil, g.named, func(answer) { r.grants = without(r.grants, g) }}
	}},
	{"switch members_only", 2, func(r *run) *action {
		o := pick(r, r.orgs)
		names := func(p pair) bool { return p.course.org == o && r.enrolled[p] }
		return o.patch(object{"members_only": !o.membersOnly}, names, func() { o.membersOnly = !o.membersOnly })
	}},
	{"add a rule, which reaches nobody who is here", 1, func(r *run) *action {
		g := pick(r, r.groups)
		return &action{g.org, "POST", "membership-rules/", object{"name": "r", "domain": "corp.example", "group": g.id}, nil, func(answer) { r.ruled[g.org] = true }}
	}},
	{"set the mode", 3, func(r *run) *action {
		o, mode := pick(r, r.orgs), pick(r, []string{"enforce", "enforce", "", "", "shadow", "off"})
		body := object{"mode": nil}
		if mode != "" {
			body["mode"] = mode
		}
		return o.patch(body, o.named, func() { o.mode = mode })
	}},
	{"change what bears on no verdict", 3, func(r *run) *action {
		o := pick(r, r.orgs)
		return o.patch(pick(r, []object{
			{}, {"multiple_groups": r.IntN(2) == 0}, {"hosts": []string{fmt.Sprintf("h%d.example", r.IntN(4))}},
			{"short_name": pick(r, keyOrgs)}, {"course_orgs": without(o.claims, pick(r, keyOrgs))}, {"contact": fmt.Sprint(r.step)},
		}), nil, func() {})
	}},
	{"add an organization", 2, func(r *run) *action {
		if len(r.orgs) == 3 {
			return nil
		}
		return &action{r.orgs[0], "POST", "organizations/", object{"short_name": fmt.Sprint("Org", r.step)}, nil, func(a answer) {
			if r.named {
				r.orgs = append(r.orgs, &organization{uuid: a.UUID})
			}
			r.named = true
		}}
	}},
	{"claim courses", 3, func(r *run) *action {
		o, keyOrg := pick(r, r.orgs), pick(r, keyOrgs)
		names := func(p pair) bool { return p.course.keyOrg == keyOrg }
		return o.patch(object{"course_orgs": append(slices.Clone(o.claims), keyOrg)}, names, func() {
			for _, c := range r.courses {
				if c.keyOrg == keyOrg && !slices.Contains(o.claims, keyOrg) {
					r.moveCourse(c, o)
				}
			}
		})
	}},
	{"move a user", 3, func(r *run) *action {
		o, u := pick(r, r.orgs), r.learner()
		if r.ruled[o] { // a newcomer may be put through its rules, which the model lacks
			return nil
		}
		return o.patch(object{"move_users": []int64{u.id}}, u.named, func() { r.moveUser(u, o) })
	}},
	{"name the admin", 2, func(r *run) *action {
		o, u := pick(r, r.orgs), r.learner()
		if u.org == nil {
			return nil
		}
		names := func(p pair) bool { return p.course.org == o && (p.user == u || p.user.admin) }
		return o.patch(object{"admins": []int64{u.id}}, names, func() {
			for _, other := range r.users {
				other.admin = other == u || other.admin && other.org != o
			}
		})
	}},
	{"delete an organization", 1, func(r *run) *action {
		o := pick(r, r.orgs[1:])
		return &action{o, "DELETE", current, nil, o.named, func(answer) {
			r.orgs = without(r.orgs, o)
			for _, c := range r.courses {
				if c.org == o {
					r.moveCourse(c, r.claimant(c.keyOrg))
				}
			}
			for _, u := range r.users {
				if u.org == o {
					r.moveUser(u, nil)
				}
			}
		}}
	}},
}

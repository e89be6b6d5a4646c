// Package model_test runs random admin actions against the gateway and against a small model of it.
package model_test

import (
	"cmp"
	"slices"
)

type organization struct {
	uuid, mode  string
	claims      []string
	membersOnly bool
}

type user struct {
	id    int64
	name  string // empty: a visitor
	org   *organization
	admin bool
}

type course struct {
	key, keyOrg string
	org         *organization
	publicID    int64 // 0: private
}

type group struct {
	id  int64
	org *organization
}

type membership struct {
	id    int64
	user  *user
	group *group
	ended bool
}

type link struct {
	id     int64
	course *course
	group  *group
}

type grant struct {
	id int64
	pair
	ended bool
}

// pair is one verdict's subject.
type pair struct {
	user   *user
	course *course
}

type model struct {
	orgs        []*organization
	named       bool // the first organization is no longer implicit
	users       []*user
	courses     []*course
	groups      []*group
	memberships []*membership
	links       []*link
	grants      []*grant
	enrolled    map[pair]bool
}

const configuredMode = "enforce"

func (m *model) isMember(u *user, g *group) bool {
	return slices.ContainsFunc(m.memberships, func(x *membership) bool { return x.user == u && x.group == g && !x.ended })
}

func (m *model) isLinked(c *course, g *group) bool {
	return slices.ContainsFunc(m.links, func(l *link) bool { return l.course == c && l.group == g })
}

// entitled reports whether the user has the course without being enrolled.
func (m *model) entitled(p pair) bool {
	return p.course.publicID != 0 || p.user.admin && p.user.org == p.course.org ||
		slices.ContainsFunc(m.grants, func(g *grant) bool { return g.pair == p && !g.ended }) ||
		slices.ContainsFunc(m.groups, func(g *group) bool { return m.isMember(p.user, g) && m.isLinked(p.course, g) })
}

// opens is the manual's rule for a course's page.
func (m *model) opens(p pair) bool {
	org := cmp.Or(p.course.org, &organization{})
	return cmp.Or(org.mode, configuredMode) != "enforce" || m.entitled(p) || m.enrolled[p] && !org.membersOnly
}

func (m *model) moveUser(u *user, to *organization) {
	if u.org != to {
		u.org, u.admin = to, false
		m.memberships = slices.DeleteFunc(m.memberships, func(x *membership) bool { return x.user == u })
		m.grants = slices.DeleteFunc(m.grants, func(g *grant) bool { return g.user == u })
	}
}

func (m *model) moveCourse(c *course, to *organization) {
	if c.org != to {
		c.org, c.publicID = to, 0
		m.links = slices.DeleteFunc(m.links, func(l *link) bool { return l.course == c })
		m.grants = slices.DeleteFunc(m.grants, func(g *grant) bool { return g.course == c })
	}
}

func (m *model) claimant(keyOrg string) *organization {
	for _, o := range m.orgs {
		if slices.Contains(o.claims, keyOrg) {
			return o
		}
	}
	return nil
}

func without[T comparable](items []T, item T) []T {
	return slices.DeleteFunc(slices.Clone(items), func(x T) bool { return x == item })
}

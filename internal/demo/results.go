package demo

import (
	"context"
	"strings"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/manage"
)

// Every employee is enrolled in this course by the gateway.
const firstWeek = "course-v1:Blue+Welcome+2020"

// colleagues are further employees, with their grades in the courses that they have enrolled in.
var colleagues = []struct {
	name   string
	grades map[string]float64
}{
	{"Chen Wei", map[string]float64{"Welcome": 1, "Security": 0.92, "SQL": 0.81}},
	{"Dana Okafor", map[string]float64{"Welcome": 0.9, "Security": 0.75, "Sales": 0.88}},
	{"Emil Novak", map[string]float64{"Welcome": 0.85, "Security": 0.4, "SQL": 0.25}},
	{"Farah Aziz", map[string]float64{"Welcome": 0.95, "Security": 0.66, "Sales": 0.3}},
	{"Gita Rao", map[string]float64{"Welcome": 0.5, "Security": 0}},
	{"Hugo Silva", nil},
}

func colleagueAccounts() (accounts []demolms.User) {
	for i, c := range colleagues {
		username, _, _ := strings.Cut(strings.ToLower(c.name), " ")
		accounts = append(accounts, demolms.User{ID: int64(101 + i), Username: username, Name: c.name, Email: username + "@blue.example", Active: true})
	}
	return accounts
}

func addResults(lms *demolms.LMS) {
	for i, account := range colleagueAccounts() {
		lms.PutUser(account)
		for number, grade := range colleagues[i].grades {
			lms.Grade(account.Username, "course-v1:Blue+"+number+"+2020", grade)
		}
	}
}

// addColleagues puts them in the employees' group, and turns its automatic enrolment on.
func addColleagues(ctx context.Context, a *manage.Admin, group int64) error {
	for _, account := range colleagueAccounts() {
		if _, err := a.SaveMembership(ctx, manage.Create, manage.MembershipRequest{User: manage.SetID(account.ID), Group: manage.SetID(group)}); err != nil {
			return err
		}
	}
	return a.SetAutoEnrolment(ctx, group, firstWeek, manage.AutoEnrolmentRequest{On: manage.Set(true)})
}

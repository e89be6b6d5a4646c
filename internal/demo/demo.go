// Package demo is the sample site of `gateway demo`: the company of Appsembler's manual, with customers, employees
// and some courses for everyone.
package demo

import (
	"bytes"
	"context"
	"encoding/json"

	demolms "course-access-gateway/internal/demo/lms"
	"course-access-gateway/internal/directory"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

const (
	customers = "Customers"
	employees = "Employees"

	leaversCourse = "course-v1:Blue+Sales+2020" // she is still enrolled
	grantedCourse = "course-v1:Blue+Security+2020"
)

var (
	employee = demolms.User{ID: 1, Username: "ali", Name: "Ali Haddad", Email: "ali@blue.example", Active: true}
	customer = demolms.User{ID: 2, Username: "mike", Name: "Mike Turner", Email: "mike@customer.example", Active: true}
	outsider = demolms.User{ID: 3, Username: "johnb", Name: "John Baldwin", Email: "john@community.example", Active: true}
	admin    = demolms.User{ID: 4, Username: "admin", Name: "Bea Lund", Email: "admin@blue.example", Active: true, Staff: true}
	leaver   = demolms.User{ID: 5, Username: "lena", Name: "Lena Fischer", Email: "lena@freelance.example", Active: true}
	users    = []demolms.User{employee, customer, outsider, admin, leaver, manager}
)

// courses with no group are public.
var courses = []struct {
	key, name, description string
	groups                 []string
}{
	{"course-v1:Blue+Coding+101", "Coding 101", "Write your first programs. No experience is needed.", nil},
	{"course-v1:Blue+Data+101", "Thinking with Data", "Read a chart, question a number and spot a bad average.", nil},
	{"course-v1:Blue+Python+2020", "Introduction to Python", "Automate your daily work with Blue's Python library.", []string{customers}},
	{"course-v1:Blue+Cloud+2020", "Getting Started with Blue Cloud", "Set up your account and ship a first project.", []string{customers}},
	{"course-v1:Blue+Security+2020", "Security Essentials", "Keep accounts, keys and customer data safe.", []string{customers, employees}},
	{"course-v1:Blue+SQL+2020", "Advanced Postgres Deployments", "How we run, tune and restore our own databases.", []string{employees}},
	{"course-v1:Blue+Sales+2020", "The Sales Playbook", "Prices, discounts and answers to hard questions.", []string{employees}},
	{"course-v1:Blue+Welcome+2020", "Your First Week at Blue", "Who does what, and where to find things.", []string{employees}},
}

// LMS returns the stand-in with the sample people and courses, and the OAuth applications of the console and the directory.
func LMS(console, directory demolms.Client) *demolms.LMS {
	directory.Owner = admin.Username
	opts := demolms.Options{Users: users, Clients: []demolms.Client{console, directory}}
	for _, c := range courses {
		opts.Courses = append(opts.Courses, demolms.Course{Key: c.key, Name: c.name, Description: c.description})
	}
	lms := demolms.New(opts)
	addResults(lms)
	lms.Enrol(leaver.Username, leaversCourse)
	return lms
}

// Seed fills an empty, migrated database as an admin would, and returns what the tour needs of it.
func Seed(ctx context.Context, db *store.Store) (tour Tour, err error) {
	if err := importDirectory(ctx, db, admin); err != nil {
		return tour, err
	}
	service := manage.New(manage.Options{Store: db, HasClient: true})
	caller := service.As(manage.Caller{Rights: store.Rights{UserID: admin.ID, Username: admin.Username, Staff: true}})
	a, err := caller.At(ctx, "localhost", "")
	if err != nil {
		return tour, err
	}
	groups, err := addGroups(ctx, a)
	if err != nil {
		return tour, err
	}
	rule := manage.RuleRequest{Name: manage.Set("Assign customers"), Domain: manage.Set("customer.example"), Group: manage.SetID(groups[customers])}
	if _, err := a.SaveRule(ctx, manage.Create, rule); err != nil {
		return tour, err
	}
	// The learners come after the rule, so that it places the customer.
	if err := importDirectory(ctx, db, append(colleagueAccounts(), users...)...); err != nil {
		return tour, err
	}
	if _, err := a.SaveMembership(ctx, manage.Create, manage.MembershipRequest{User: manage.SetID(employee.ID), Group: manage.SetID(groups[employees])}); err != nil {
		return tour, err
	}
	if err := addLeaver(ctx, a); err != nil {
		return tour, err
	}
	if err := addColleagues(ctx, a, groups[employees]); err != nil {
		return tour, err
	}
	scimToken, err := connectProvider(ctx, service, a)
	if err != nil {
		return tour, err
	}
	link, err := a.SaveJoinLink(ctx, manage.Create, manage.JoinLinkRequest{Group: manage.SetID(groups[customers])})
	if err != nil {
		return tour, err
	}
	managerToken, err := addContract(ctx, service, a)
	if err != nil {
		return tour, err
	}
	token, err := caller.CreateToken(ctx, manage.TokenRequest{Name: manage.Set("Demo")})
	return Tour{token: token.Secret, scimToken: scimToken, managerToken: managerToken, joinPath: manage.JoinPath + link.Secret, group: groups[employees]}, err
}

// addLeaver gives her a grant, and names whom she is to contact once her access has ended.
func addLeaver(ctx context.Context, a *manage.Admin) error {
	_, err := a.SaveGrant(ctx, manage.Create, manage.GrantRequest{
		User: manage.SetID(leaver.ID), Course: manage.Set(grantedCourse), GrantTerms: manage.GrantTerms{Reason: manage.Set("Still works for us as a freelancer")},
	})
	if err == nil {
		_, err = a.UpdateOrganization(ctx, manage.OrganizationRequest{Contact: manage.Set("training@blue.example")})
	}
	return err
}

// addGroups makes the groups, opens the courses to them or to everyone, and returns the groups' ids by name.
func addGroups(ctx context.Context, a *manage.Admin) (map[string]int64, error) {
	ids := map[string]int64{}
	for _, g := range [][2]string{{customers, "People at the companies that buy from us"}, {employees, "Everyone who works at Blue"}} {
		group, err := a.SaveGroup(ctx, manage.Create, manage.GroupRequest{Name: manage.Set(g[0]), Description: manage.Set(g[1])})
		if err != nil {
			return nil, err
		}
		ids[g[0]] = group.ID
	}
	for _, c := range courses {
		if c.groups == nil {
			if err := a.OpenCourse(ctx, c.key, manage.Everyone); err != nil {
				return nil, err
			}
		}
		for _, name := range c.groups {
			if err := a.OpenCourse(ctx, c.key, ids[name]); err != nil {
				return nil, err
			}
		}
	}
	_, err := a.SaveCourseRule(ctx, manage.Create, manage.CourseRuleRequest{
		Group: manage.SetID(ids[employees]), Pattern: manage.Set(manage.RerunsOf(grantedCourse)), Except: manage.Set([]string{"*+draft"}),
	})
	return ids, err
}

// importDirectory imports every course and the given people. With no organization, the site answers to any host name.
func importDirectory(ctx context.Context, db *store.Store, people ...demolms.User) error {
	file := map[string][]map[string]any{}
	for _, u := range people {
		file["users"] = append(file["users"], map[string]any{
			"id": u.ID, "username": u.Username, "name": u.Name, "email": u.Email, "is_active": u.Active, "is_staff": u.Staff,
		})
	}
	for _, c := range courses {
		file["courses"] = append(file["courses"], map[string]any{"id": c.key, "name": c.name})
	}
	text, err := json.Marshal(file)
	if err == nil {
		_, err = directory.Import(ctx, db, bytes.NewReader(text))
	}
	return err
}

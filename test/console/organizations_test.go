package console_test

import (
	"net/http"
	"testing"

	"course-access-gateway/test/harness"
)

func TestMovingBetweenOrganizationsAsksFirst(t *testing.T) {
	t.Parallel()
	s := harness.StartSite(t, harness.Options{})
	staff := signIn(t, s.Gateway, harness.Host, s.Token(harness.Staff))
	green := func(pairs ...string) page {
		return staff.post("/organizations/new", append(pairs, "short_name", "Green", "hosts", "green.example.com")...)
	}
	green("admins", "ghost").refuses("admins", "ghost", "knows no account named “ghost”")

	asked := green("admins", harness.Member).at("/organizations/new").says("1 person moves", "Ali Haddad left “Employees”", "Ali Haddad became an admin")
	if !opens(t, s, harness.Member, harness.Private) {
		t.Error("asking took a course away")
	}
	s.Manage(t, "PATCH", "organizations/current/", `{"multiple_groups": true}`)
	s.Manage(t, "POST", "memberships/", `{"user": 101, "group": `+s.IDs["customers"]+`}`)
	again := staff.confirm(asked).status(http.StatusConflict).says("Things have changed", "Ali Haddad left “Customers”")
	staff.confirm(again).at("/organizations").says("Green")
	if opens(t, s, harness.Member, harness.Private) {
		t.Error("the user kept their former organization's course")
	}
	signIn(t, s.Gateway, "", s.Token(harness.Member)).get("/groups").says("!Employees")

	asked = staff.post(redBase+"/organizations/edit", "short_name", "Red", "hosts", redHost+" "+harness.Host+":8443", "course_orgs", "Red")
	staff.confirm(asked.says("Remove 1 admin?", "Ray Edwards")).at(redBase + "/organizations").says("Red has blue.example.com:8443, and Blue has blue.example.com")
}

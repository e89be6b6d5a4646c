package console_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestACustomersPages(t *testing.T) {
	s := api.Start(t)
	admin := signIn(t, s.Gateway, s.Host, s.Token)
	soon := time.Now().AddDate(0, 0, 10).Format(time.DateOnly)
	admin.post("/groups/new", "name", "Acme", "seats", "two").refuses("seats", "two", "whole number")
	admin.post("/groups/new", "name", "Acme", "expires_at", "2020-01-01").refuses("expires_at", "2020-01-01", "has passed")
	group := admin.post("/groups/new", "name", "Acme", "seats", "2", "expires_at", soon).says("0 of 2 in use", soon).path
	admin.post(group, "course", api.SQL)

	admin.post(group, "manager", "nobody@acme.example").refuses("manager", "nobody@acme.example", "No active account")
	admin.post(group, "manager", "mike.turner@customer.example").says("now manages this group", "0 of 2 in use")
	mike := newBrowser(t, s.Gateway, s.Host)
	mike.post("/login", "token", s.Gateway.Token("Mike")).at(group).says(api.SQL, "No members yet")
	mike.post(group, "member", "kofi").refuses("member", "kofi", "Give an e-mail address")
	mike.confirm(mike.upload("email,group,expires_at\nkofi@customer.example,Acme,"+soon+"\nnew@acme.example,Acme,\n", "").says("Nothing has changed yet")).
		at(group).says("Added: 1", "2 of 2 in use")
	mike.post(group, "member", "nina@customer.example").status(http.StatusBadRequest).says("Free: 0 of 2. Needed: 1.")
	mike.upload("email,group\nnina@customer.example,Acme\n", "").status(http.StatusBadRequest).says("Free: 0 of 2. Needed: 1.")

	rule := s.Create("membership-rules", api.Fields{"name": "Partners", "domain": "partner.example", "group": group[len("/groups/"):]})
	admin.post(fmt.Sprint("/rules/", rule)).says("0 learners joined", "Free: 0 of 2. Needed: 5.")
	admin.get("/").says("Contracts that end within 30 days 1", "Groups that are nearly full 1", "5 learners were turned away")
	admin.post(group, "admit", "107").status(http.StatusBadRequest).says("Free: 0 of 2. Needed: 1.", "Turned away 5")
	mike.get(group).says("!partner.example")
	mike.confirm(mike.post(group, "remove_waiting", s.Get("waiting-members/").Get("results.0.id").Raw).says("Remove new@acme.example")).says("1 of 2 in use")
	admin.confirm(admin.post(group, "admit", "").says("Add 1 learner")).says("1 learner joined", "Turned away 4")

	edit := func(seats, end string) page {
		return admin.post(group+"/edit", "name", "Acme", "seats", seats, "expires_at", end)
	}
	edit("1", soon).at(group).says("Nobody was removed")
	ending := edit("2", "2020-01-01").says("End “Acme” now?", "2 members lose")
	harness.Equal(t, s.Sees("kofi", api.SQL), true)
	admin.confirm(ending).at(group).says("This group has ended", "The group has ended")
	harness.Equal(t, s.Sees("kofi", api.SQL), false)
	mike.get(group).says("This group has ended")
	admin.get("/memberships/" + s.Get("memberships/").Get("results.0.id").Raw).says("The group has ended")
	admin.get("/learners/121?show=hidden").says("Renew “Acme”, which has ended.")

	edit("2", "2099-01-01").at(group + "/extend").says("1 member has an earlier end of their own")
	admin.confirm(admin.post(group+"/extend", "extend", "all").says("Extend 1 member?")).at(group).says("!earlier end", "!Until")
	harness.Equal(t, s.Sees("kofi", api.SQL), true)

	admin.post(group, "remove_manager", fmt.Sprint(api.Mike))
	mike.get(group).at("/login")
	admin.get("/history").says("became a manager of “Acme”", "stopped being a manager of “Acme”", "The group “Acme” was renewed", "Seats: 2 → 1")
}

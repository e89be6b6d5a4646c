package customers_test

import (
	"fmt"
	"net/http"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// customers is a site with two of them. Mike manages Acme, and must learn nothing of Rival.
type customers struct {
	admin, mike api.Site
	acme, rival int64
}

// secrets are what only Rival's rows hold.
var secrets = []string{"!Rival", "!layla", "!Layla", "!partner.example", "!rival.example", "!" + api.Python, "!blue_admin"}

func startCustomers(t *testing.T) customers {
	s := api.Start(t)
	c := customers{s, s.As("Mike", api.BlueHost), s.Group("Acme", api.SQL), s.Group("Rival", api.SQL, api.Python)}
	c.mike.Send(403, "GET", "course-access-groups/", "", "")
	s.Load("", "email,group\nkofi@customer.example,Acme\nsoon@customer.example,Acme\nlayla@partner.example,Rival\nspy@rival.example,Rival\n")
	s.Write(200, "PATCH", groupPath(c.acme), api.Fields{"seats": 5, "managers": []int{api.Mike}})
	s.Write(200, "PATCH", groupPath(c.rival), api.Fields{"managers": []int{api.Zoe}})
	return c
}

func TestManagers(t *testing.T) {
	c := startCustomers(t)
	admin, mike, acme := c.admin, c.mike, into(c.acme)
	const importPath = "memberships/import/"

	api.Lines(t, api.Rows(mike.Get("course-access-groups/"), "name", "seats", "seats_used", "managers"), "Acme | 5 | 2")
	h.Equal(t, mike.Sees("Mike", api.SQL), false, "a manager is no member")
	byLMS := mike.Request("GET", "course-access-groups/", "", "")
	byLMS.Header.Set("Authorization", "JWT "+admin.LMS.JWT("Mike"))
	h.Equal(t, h.Do(t, byLMS).Status, http.StatusOK, "with a token of the LMS")
	byLMS.Host = "red.example.com"
	h.Equal(t, h.Do(t, byLMS).Status, http.StatusForbidden, "on another organization's host")

	// Another group keeps its member and its waiting address, in a trial too.
	before := admin.Members()
	for _, query := range []string{acme, acme + "&dry_run=true", acme + "&sync=true&preview=true"} {
		api.Lines(t, mike.Refused(query, "email\nnina@customer.example\nLAYLA@partner.example\nspy@rival.example\n"),
			"3 | Only an admin of the site can add “layla@partner.example” to this group.",
			"4 | Only an admin of the site can add “spy@rival.example” to this group.")
	}
	// What exists elsewhere is answered like what does not exist.
	h.Equal(t, mike.Refused(acme, "username\nlayla\n"), mike.Refused(acme, "username\nnobody\n"))
	api.Lines(t, mike.Refused("", "email,group\nnina@customer.example,Rival\n"), "2 | No group is named “Rival”.")
	says(t, mike.Send(400, "POST", importPath+into(c.rival), "text/csv", "email\nnina@customer.example\n").Body, append(secrets, "Invalid group id")...)
	says(t, mike.Send(200, "POST", importPath+acme+"&dry_run=true", "text/csv", "email,username\nx@partnr.example,layla\n").Body, secrets...)
	h.Equal(t, admin.Members(), before)

	// An ended membership gives way, and the manager is not told of it.
	admin.Load(into(c.rival), "email,expires_at\nnina@customer.example,2020-01-01\n")
	preview := mike.Send(202, "POST", importPath+acme+"&preview=true", "text/csv", "email\nnina@customer.example\n")
	says(t, preview.Body, append(secrets, `"create"`, `!"delete"`, "!2020")...)
	added := mike.Send(200, "POST", importPath+acme, "text/csv", "email\nnina@customer.example\n")
	says(t, added.Body, append(secrets, `"added":1`)...)
	h.Equal(t, api.Rows(admin.Get("audit/?limit=1"), "actor.username", "kind")[0], "Mike | membership")

	export := mike.Send(200, "GET", "memberships/export/", "", "").Body
	h.Equal(t, mike.Load("", export), "unchanged 2, waiting 1")
	h.Equal(t, mike.Load(acme+"&sync=true", "email\nnina@customer.example\n"), "unchanged 1, removed 2")
	says(t, mike.Send(400, "POST", importPath+acme, "text/csv", "a@a.example\nb@a.example\nc@a.example\nd@a.example\ne@a.example\n").Body, "Free: 4 of 5.")

	// Where a learner can have several groups, adding takes nobody away.
	admin.Set(api.Fields{"multiple_groups": true})
	says(t, mike.Send(200, "POST", importPath+acme, "text/csv", "email\nlayla@partner.example\n").Body, `"added":1`, "!Rival")
	h.Equal(t, admin.Sees("layla", api.Python), true)

	admin.Remove("course-access-groups", c.acme)
	mike.Send(403, "GET", "course-access-groups/", "", "")
	admin.Write(200, "POST", "audit/undo/", api.Fields{"batch": admin.Get("audit/?limit=1").Get("results.0.batch").Int()})
	h.Equal(t, mike.Get(groupPath(c.acme)).Get("name").Str, "Acme", "undo brings the managers back")

	admin.Sync(api.Account(api.Mike, "Mike", "mike.turner@customer.example", false))
	mike.Send(401, "GET", "course-access-groups/", "", "")
	h.Equal(t, admin.Write(200, "PATCH", groupPath(c.acme), api.Fields{"managers": []int{api.Mike, api.Ali}}).Get("managers").Raw,
		fmt.Sprintf("[%d,%d]", api.Ali, api.Mike), "an inactive manager may stay on the list")
}

package adminapi_test

import (
	"fmt"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

// confirmation returns the query that confirms a preview.
func (a answer) confirmation() string {
	a.t.Helper()
	var preview struct{ Confirm string }
	a.JSON(a.t, &preview)
	return "?confirm=" + preview.Confirm
}

func TestAConfirmationIsBoundToItsPreview(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	admin := s.as(t, "blue_admin")
	id := admin.create(groups, `{"name": "Sales"}`)
	group := one(groups, id)
	ali := one("memberships/", admin.create("memberships/", `{"user": 101, "group": %d}`, id))

	before := harness.Dump(t, s.Database)
	first := admin.do("DELETE", group+"?preview=true", "").has(202, `{"effects": [
		{"organization": "Blue", "kind": "group", "action": "delete", "count": 1},
		{"kind": "membership", "action": "delete", "count": 1, "first": [{"user": {"username": "ali"}, "group": {"name": "Sales"}}]}]}`)
	admin.do("DELETE", group+"?preview=yes", "").is(202)
	admin.do("DELETE", group+"?confirm=", "").is(409)
	admin.do("POST", groups+"?preview=true", `{}`).is(400)
	if harness.Dump(t, s.Database) != before {
		t.Error("a preview changed the data")
	}

	// As many members, but not the same one.
	admin.do("PATCH", ali, `{"user": 104}`).is(200)
	second := admin.do("DELETE", group+first.confirmation(), "").has(409, `{"effects": [{}, {"count": 1, "first": [{"user": {"id": 104}}]}]}`)
	admin.get(ali).is(200)
	admin.create(groups, `{"name": "Unrelated"}`)
	admin.do("DELETE", group+second.confirmation(), "").is(204)
	admin.get(ali).is(404)

	// New rows get other ids the second time, and their contents still bind.
	made := admin.do("POST", groups+"?preview=true", `{"name": "New"}`).is(202)
	admin.do("POST", groups+made.confirmation(), `{"name": "Other"}`).is(409)
	admin.do("POST", groups+made.confirmation(), `{"name": "New"}`).is(201)
}

func TestAPreviewCountsWhatItDoesNotName(t *testing.T) {
	t.Parallel()
	s := startWorld(t)
	admin := s.as(t, "blue_admin")
	admin.create(groups, `{"name": "Sales"}`)
	file := "email,group\n"
	for i := range 125 {
		file += fmt.Sprintf("new%d@corp.example,Sales\n", i)
	}
	upload := admin.sending("Content-Type", "text/csv")
	preview := upload.do("POST", "memberships/import/?preview=true", file).
		has(202, `{"effects": [{"kind": "waiting_member", "action": "create", "count": 125, "first": [{}%s]}]}`, strings.Repeat(",{}", 99))
	upload.do("POST", "memberships/import/"+preview.confirmation(), file+"late@corp.example,Sales\n").is(409)
	upload.do("POST", "memberships/import/"+preview.confirmation(), file).has(200, `{"waiting": 125}`)
}

package scim_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// The subtests have people of their own, in an organization that allows one group.
func TestMemberships(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	for name, test := range map[string]func(api.Site){
		"accounts": accountsComeAndChange, "other sources": otherSourcesAreLeftAlone, "one group": aSecondGroupIsAConflict,
		"namesakes": someoneIsHiredAgain, "retirement": aRetiredUserIsErased, "deletion": deletingAConnection, "replicas": replicasTakeTurns,
		"undo": undoBringsNoLeaverBack,
	} {
		t.Run(name, func(t *testing.T) { test(s.In(t)) })
	}
}

func accountsComeAndChange(s api.Site) {
	p := connect(s, api.Fields{"name": "Early", "group": s.Group("Early birds", api.SQL)})
	history := s.History("via", "kind", "action")
	newcomer, ivy := p.hire("New@corp.example"), p.hire("ivy@corp.example")
	p.call(201, "POST", "Users", `{"userName": "no-mail"}`)
	api.Lines(s.T, p.in("Early birds"), "New@corp.example", "ivy@corp.example")
	p.conflicts("no_address")
	p.activate(ivy, false)
	api.Lines(s.T, history(), "scim | waiting_member | create", "scim | waiting_member | create", "scim | waiting_member | delete")

	s.Sync(api.Account(900, "newcomer", "new@corp.example", true), api.Account(api.Ivy, "ivy", "ivy@corp.example", true))
	api.Lines(s.T, p.in("Early birds"), "newcomer")
	h.Equal(s.T, history()[1], "scim | membership | create")
	// Changing one's address in the LMS is no way to keep access, and loses none.
	s.Sync(api.Account(900, "newcomer", "private@home.example", true))
	p.activate(newcomer, false)
	api.Lines(s.T, p.in("Early birds"))
	if notes := s.Get("explain/?user=900&course=%s", api.SQL).Raw; !strings.Contains(notes, "“Early” has deactivated this user") {
		s.T.Errorf("explain says %s", notes)
	}
	p.activate(newcomer, true)
	api.Lines(s.T, p.in("Early birds"), "newcomer")
	h.Equal(s.T, p.Get(p.path("")).Get("counts").Raw, `{"users":3,"active_users":2,"groups":0,"memberships":1,"waiting_members":0,"conflicts":1}`)
}

func otherSourcesAreLeftAlone(s api.Site) {
	group := s.Group("Mixed", api.SQL)
	byHand := s.Create("memberships", api.Fields{"user": api.Ali, "group": group})
	p := connect(s, api.Fields{"name": "Mixer", "group": group})
	ali, zoe := p.hire("ali@corp.example"), p.hire("zoe@corp.example")
	p.activate(ali, false)
	p.sees(api.SQL, "ali zoe")
	p.activate(ali, true)

	// What an admin does holds, and is listed, until the provider asks anew.
	s.Write(200, "PATCH", fmt.Sprintf("memberships/%d/", byHand), api.Fields{"expires_at": "2020-01-01T00:00:00Z"})
	s.Remove("memberships", s.Get("memberships/?limit=1000").Get(`results.#(user.username=="zoe").id`).Int())
	p.patch("Users/"+zoe, `{"op": "add", "path": "displayName", "value": "Z"}`)
	p.check()
	p.sees(api.SQL, "!ali !zoe")
	p.conflicts("zoe@corp.example | Mixed | removed", "ali@corp.example | Mixed | ended")
	for _, user := range []string{ali, zoe} {
		p.activate(user, false)
		p.activate(user, true)
	}
	p.sees(api.SQL, "ali zoe")
	p.conflicts()
}

func aSecondGroupIsAConflict(s api.Site) {
	p := connect(s, api.Fields{"name": "Torn"})
	kofi, nina := p.hire("kofi@customer.example"), p.hire("nina@customer.example")
	elsewhere := s.Create("memberships", api.Fields{"user": 128, "group": s.Group("Elsewhere")})
	east := p.team("East", kofi)
	p.team("West", kofi, nina)
	p.link("West", api.Python)
	p.conflicts("kofi@customer.example | West | other_group | East", "nina@customer.example | West | other_group | Elsewhere")
	if notes := s.Get("explain/?user=121&course=%s", api.Python).Raw; !strings.Contains(notes, "They cannot join “West”, as they are in “East”") {
		s.T.Errorf("explain says %s", notes)
	}
	p.members("remove", east, kofi)
	p.sees(api.Python, "kofi !nina")
	s.Remove("memberships", elsewhere)
	s.Exec(`UPDATE scim_activity SET next_check_at = now() WHERE connection_id = ` + fmt.Sprint(p.id))
	h.Eventually(s.T, "the gateway tries again by itself", func() bool { return s.Sees("nina", api.Python) })
	p.conflicts()

	// The connection's own group comes first, and a change of settings is previewed.
	settings := api.Fields{"group": s.Group("Contract")}
	h.Equal(s.T, s.Write(202, "PATCH", p.path("?preview=true"), settings).Get(`effects.#(kind=="membership").[action,count]`).Raw, `["move",2]`)
	api.Lines(s.T, p.in("Contract"))
	s.Write(200, "PATCH", p.path(""), settings)
	p.conflicts("kofi@customer.example | West | other_group | Contract", "nina@customer.example | West | other_group | Contract")
	s.Write(200, "PATCH", p.path(""), api.Fields{"domains": []string{"corp.example"}})
	api.Lines(s.T, p.in("Contract"))
	p.conflicts("kofi@customer.example | other_domain", "nina@customer.example | other_domain")
	s.Write(200, "PATCH", p.path(""), api.Fields{"domains": []string{}, "group": nil})
	p.sees(api.Python, "kofi nina")

	p.members("add", east, kofi)
	s.Exec(`UPDATE groups SET expires_at = now() WHERE name IN ('East', 'West')`)
	history := s.History("kind")
	p.check()
	api.Lines(s.T, history()) // one ended group takes nobody from another
}

func someoneIsHiredAgain(s api.Site) {
	p := connect(s, api.Fields{"name": "Twice", "group": s.Group("Rehired", api.SQL)})
	old := p.hire("carla@corp.example")
	again := p.call(201, "POST", "Users", `{"userName": "carla2", "emails": [{"value": "Carla@corp.example"}]}`).Get("id").Str
	p.call(204, "DELETE", "Users/"+old, "")
	p.sees(api.SQL, "carla")
	p.activate(again, false)
	p.sees(api.SQL, "!carla")
}

func aRetiredUserIsErased(s api.Site) {
	p := connect(s, api.Fields{"name": "Forgetful"})
	hire := func(name string) string {
		return p.call(201, "POST", "Users", `{"userName": "%s-erasable", "externalId": "erasable", "displayName": "erasable", "name": {"familyName": "erasable"},
			"emails": [{"value": "%[1]s@erasable.example"}]}`, name).Get("id").Str
	}
	moved, idle, oscar := hire("moved"), hire("idle"), p.hire("oscar@corp.example")
	group := p.team("Forgotten", moved, oscar)
	s.Sync(api.Account(901, "moved", "moved@erasable.example", true), api.Account(902, "idle", "idle@erasable.example", true))
	s.Sync(api.Account(901, "moved", "moved@home.example", true))
	s.Sync(api.Account(901, "retired__user_a", "a@retired.invalid", false), api.Account(902, "retired__user_b", "b@retired.invalid", false))
	for line := range strings.Lines(h.Dump(s.T, s.Gateway.Database)) {
		if strings.Contains(line, "erasable") {
			s.T.Errorf("the database still holds %s", line)
		}
	}
	p.call(404, "GET", "Users/"+idle, "")
	p.members("replace", group, moved, oscar) // the provider knows nothing of it
	api.Lines(s.T, p.in("Forgotten"), "oscar")
}

func deletingAConnection(s api.Site) {
	p := connect(s, api.Fields{"name": "Leaving"})
	mei := p.hire("mei@partner.example")
	p.team("Linked", mei, p.hire("absent@partner.example"))
	p.team("Bare", p.hire("bjorn@partner.example"))
	shared := p.team("Shared", p.hire("layla@partner.example"))
	dropped := p.team("Dropped")
	p.link("Linked", api.SQL)
	s.Create("memberships", api.Fields{"user": 122, "group": p.ours("Shared")})
	p.call(204, "DELETE", shared, "")
	api.Lines(s.T, p.in("Shared"), "hana")
	s.Remove("course-access-groups", p.ours("Dropped"))
	p.members("add", dropped, mei)
	h.Equal(s.T, p.ours("Dropped"), 0, "a group that an admin deleted")

	preview := s.Write(202, "DELETE", p.path("?preview=true"), nil)
	api.Lines(s.T, api.Rows(preview.Get("effects"), "kind", "count"), "scim_connection | 1", "waiting_member | 1", "membership | 2", "group | 1")
	p.sees(api.SQL, "mei")
	s.Send(204, "DELETE", p.path("?confirm="+preview.Get("confirm").Str), "", "")
	p.sees(api.SQL, "!mei")
	h.Equal(s.T, []bool{p.ours("Linked") != 0, p.ours("Bare") != 0}, []bool{true, false}, "the groups that stay")
}

func replicasTakeTurns(s api.Site) {
	p := connect(s, api.Fields{"name": "Hasty"})
	twin := p
	twin.base = h.Start(s.T, h.Options{LMS: s.LMS.URL, Database: s.Gateway.Database}).Admin + "/scim/v2/"
	vera := p.hire("vera@customer.example")
	group := p.team("Raced")
	var all sync.WaitGroup
	statuses := make([]int, 8)
	for i := range statuses {
		by := []provider{p, twin}[i%2]
		all.Go(func() {
			made, _ := h.Try(by.request("POST", "Users", `{"userName": "same"}`))
			statuses[i] = made.Status
			for _, r := range []h.Request{
				by.request("PATCH", group, `{"Operations": [{"op": "add", "path": "members", "value": `+values(vera)+`}]}`),
				by.request("PATCH", "Users/"+vera, `{"Operations": [{"op": "replace", "value": {"active": false}}]}`),
			} {
				if got, err := h.Try(r); err != nil || got.Status > 204 {
					s.T.Errorf("got %d %s, %v", got.Status, got.Body, err)
				}
			}
		})
	}
	all.Wait()
	h.Equal(s.T, []int{strings.Count(fmt.Sprint(statuses), "201"), strings.Count(fmt.Sprint(statuses), "409")}, []int{1, 7})
	api.Lines(s.T, p.in("Raced"))
	twin.activate(vera, true)
	api.Lines(s.T, p.in("Raced"), "vera")
}

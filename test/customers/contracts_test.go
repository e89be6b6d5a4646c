package customers_test

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestContracts(t *testing.T) {
	s := api.Start(t)
	other := s
	other.Gateway = h.Start(t, h.Options{LMS: s.LMS.URL, Database: s.Gateway.Database})
	run := func(name string, terms api.Fields, test func(*testing.T, api.Site, int64)) {
		t.Run(name, func(t *testing.T) {
			s := s.In(t)
			group := s.Group("Acme", api.SQL)
			defer s.Remove("course-access-groups", group)
			s.Write(200, "PATCH", groupPath(group), terms)
			test(t, s, group)
		})
	}

	run("terms are checked, and shown only when set", api.Fields{}, func(t *testing.T, s api.Site, group int64) {
		h.Equal(t, s.Get(groupPath(group)).Get("@keys").Raw, `["id","name","description"]`)
		for _, bad := range []api.Fields{
			{"seats": -1}, {"seats": 1.5}, {"seats": "many"}, {"seats": true}, {"expires_at": "soon"}, {"extend_members": "some"},
			{"managers": []int{api.Rosa}}, {"managers": []int{api.Ivy}}, {"managers": api.Ali},
		} {
			for field := range bad {
				h.Equal(t, s.Write(400, "PATCH", groupPath(group), bad).Get("@keys").Raw, `["`+field+`"]`)
			}
		}
		s.Write(200, "PATCH", groupPath(group), api.Fields{"seats": 0, "expires_at": "2099-01-01T01:00:00+01:00", "managers": []int{api.Zoe, api.Ali, api.Zoe}})
		kept := s.Write(200, "PUT", groupPath(group), api.Fields{"name": "Acme"})
		h.Equal(t, api.Line(kept, "seats", "seats_used", "expires_at", "managers"), "0 | 0 | 2099-01-01T00:00:00Z | [101,104]")
		cleared := s.Write(200, "PATCH", groupPath(group), api.Fields{"seats": nil, "expires_at": nil, "managers": []int{}})
		h.Equal(t, cleared.Get("@keys").Raw, `["id","name","description"]`)
	})

	run("of eight racing writes for three seats, three succeed", api.Fields{"seats": 3}, func(t *testing.T, s api.Site, group int64) {
		statuses := make([]int, 8)
		var racers sync.WaitGroup
		for i := range statuses {
			replica := []api.Site{s, other}[i%2]
			request := replica.Request("POST", "memberships/", "application/json", fmt.Sprintf(`{"user": %d, "group": %d}`, api.Ali+i, group))
			if i >= 6 {
				request = replica.Request("POST", "memberships/import/"+into(group), "text/csv", fmt.Sprintf("email\nnew%d@acme.example\n", i))
			}
			racers.Go(func() {
				got, err := h.Try(request)
				if statuses[i] = got.Status / 100; err != nil || got.Status == http.StatusBadRequest {
					says(t, got.Body, "Free: 0 of 3. Needed: 1.")
				}
			})
		}
		racers.Wait()
		slices.Sort(statuses)
		h.Equal(t, statuses, []int{2, 2, 2, 4, 4, 4, 4, 4})
		h.Equal(t, len(s.Members()), 3)
	})

	run("a full group swaps, and lowering its seats removes nobody", api.Fields{"seats": 2}, func(t *testing.T, s api.Site, group int64) {
		s.Load(into(group), "email\nali@corp.example\n")
		for _, query := range []string{"", "&dry_run=true", "&preview=true"} {
			got := s.Send(400, "POST", "memberships/import/"+into(group)+query, "text/csv", "email\nzoe@corp.example\nnew@acme.example\n")
			says(t, got.Body, "Free: 1 of 2. Needed: 2.")
		}
		s.Load(into(group), "email\nzoe@corp.example\n")
		h.Equal(t, s.Load(into(group)+"&sync=true", "email\nali@corp.example\nnew@acme.example\n"), "unchanged 1, waiting 1, removed 1")
		h.Equal(t, api.Line(s.Write(200, "PATCH", groupPath(group), api.Fields{"seats": 1}), "seats", "seats_used"), "1 | 2")
		h.Equal(t, s.Get("explain/?user=%v&course=%v", api.Zoe, api.SQL).Get("would_grant.0.change").Str, "add_seats")
	})

	run("whom a rule turns away is listed, and admitted later", api.Fields{"seats": 1}, func(t *testing.T, s api.Site, group int64) {
		rule := s.Create("membership-rules", api.Fields{"name": "Partners", "domain": "partner.example", "group": group})
		applied := s.Write(200, "POST", fmt.Sprintf("membership-rules/%d/apply/", rule), nil)
		h.Equal(t, api.Line(applied, "added", "turned_away", "detail"), "1 | 4 | “Acme” has too few seats. Free: 0 of 1. Needed: 4.")
		s.Sync(api.Account(300, "late", "late@partner.example", true))
		list := groupPath(group) + "turned-away/"
		api.Lines(t, api.Rows(s.Get(list), "user.username"), "layla", "hana", "bjorn", "mei", "late")
		s.Red().Send(404, "GET", list, "", "")
		says(t, s.Write(400, "POST", list, api.Fields{}).Raw, "Free: 0 of 1. Needed: 5.")

		s.Write(200, "PATCH", groupPath(group), api.Fields{"seats": 4, "expires_at": "2020-01-01T00:00:00Z"})
		says(t, s.Write(400, "POST", list, api.Fields{}).Raw, "has ended")
		s.Write(200, "PATCH", groupPath(group), api.Fields{"expires_at": nil})
		says(t, s.Write(400, "POST", list, api.Fields{"users": []int{300, api.Ali}}).Raw, "User 101 is not among")
		h.Equal(t, s.Write(200, "POST", list, api.Fields{"users": []int{300}}).Raw, `{"added":1}`+"\n")
		h.Equal(t, api.Line(s.Write(200, "POST", list, api.Fields{}), "added", "turned_away"), "2 | 2")
		api.Lines(t, api.Rows(s.Get(list), "user.username"), "bjorn", "mei")
		h.Equal(t, s.Sees("hana", api.SQL), true)
	})

	run("access ends with the group although it is cached", api.Fields{}, func(t *testing.T, s api.Site, group int64) {
		s.Load(into(group), "email\nali@corp.example\n")
		other := other.In(t)
		// On a slow machine the first look may come too late, and then a later end is tried.
		var end time.Time
		for wait := time.Second; !time.Now().Before(end); wait *= 2 {
			end = time.Now().Add(wait)
			s.Write(200, "PATCH", groupPath(group), api.Fields{"expires_at": end})
			h.Eventually(t, "both replicas let the member in", func() bool { return s.Sees("ali", api.SQL) && other.Sees("ali", api.SQL) || time.Now().After(end) })
		}
		time.Sleep(time.Until(end))
		h.Equal(t, s.Sees("ali", api.SQL), false)
		h.Eventually(t, "the other replica shuts the member out", func() bool { return !other.Sees("ali", api.SQL) })

		h.Equal(t, s.Get("users/?group=%v", group).Get("count").Int(), 0)
		says(t, s.Send(200, "GET", "memberships/export/", "", "").Body, "ali,Acme,,expired")
		says(t, s.Send(200, "POST", "memberships/import/"+into(group), "text/csv", "email\nzoe@corp.example\n").Body, `"expired":1`, "“Acme” has ended")
		why := s.Get("explain/?user=%v&course=%v", api.Ali, api.SQL)
		h.Equal(t, why.Get("would_grant.0.change").Str, "renew_group")
		s.Write(200, "PATCH", groupPath(group), api.Fields{"expires_at": "2099-01-01T00:00:00Z"})
		h.Equal(t, s.Sees("ali", api.SQL), true)
	})

	run("a renewal can extend members", api.Fields{"seats": 3, "expires_at": "2090-01-01T00:00:00Z"}, func(t *testing.T, s api.Site, group int64) {
		s.Load(into(group), "email,expires_at\nali@corp.example,2090-01-01\nzoe@corp.example,2020-01-01\nnew@acme.example,2090-01-01\npriya@corp.example,2099-01-01\n")
		renewal := api.Fields{"expires_at": "2091-01-01T00:00:00Z", "extend_members": "all"}
		says(t, s.Write(400, "PATCH", groupPath(group), renewal).Raw, "Free: 0 of 3. Needed: 1.")
		h.Equal(t, api.Line(s.Get(groupPath(group)), "expires_at", "members_ending_earlier"), "2090-01-01T00:00:00Z | 1")
		delete(renewal, "extend_members")
		h.Equal(t, s.Write(200, "PATCH", groupPath(group), renewal).Get("members_ending_earlier").Int(), 3)
		h.Equal(t, s.Write(200, "PATCH", groupPath(group), api.Fields{"extend_members": "live"}).Get("members_ending_earlier").Int(), 1)
		s.Write(200, "PATCH", groupPath(group), api.Fields{"seats": 4, "extend_members": "all"})
		api.Lines(t, s.Members(), "ali | Acme", "zoe | Acme", "priya | Acme | 2099-01-01T00:00:00Z", "new@acme.example | Acme")
		h.Equal(t, s.Load(into(group)+"&sync=true", "email\npriya@corp.example\n"), "unchanged 1, removed 3", "they are still the import's")
	})
}

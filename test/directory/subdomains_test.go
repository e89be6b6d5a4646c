package directory_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	h "course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

// A rule's preview, applying it and a user's arrival all agree on which rule wins.
func TestTheMostExactRuleWins(t *testing.T) {
	t.Parallel()
	s := api.Start(t)
	winners := map[string]string{
		"firm.example": "Own", "hr.firm.example": "All", "a.b.FIRM.example": "All", "bücher.firm.example": "All",
		"sales.firm.example": "Sales", "east.sales.firm.example": "Sales", "lab.firm.example": "Lab", "x.lab.firm.example": "All",
		"megafirm.example": "", "firm.example.org": "", "presales.firm.example": "All",
	}
	id := 900
	register := func(prefix string) {
		var users []api.Fields
		for domain := range winners {
			id++
			users = append(users, api.Account(id, fmt.Sprint(prefix, id), prefix+"@"+domain, true))
		}
		s.Sync(users...)
	}
	register("early")
	h.Equal(t, s.Get("membership-rules/preview/?domain=firm.example&subdomains=true").Get("count").Int(), 9)
	var rules []int64
	for _, r := range []api.Fields{
		{"name": "All", "domain": "firm.example", "subdomains": true}, {"name": "Own", "domain": "firm.example"},
		{"name": "Sales", "domain": "Sales.firm.example", "subdomains": true}, {"name": "Lab", "domain": "lab.firm.example", "subdomains": false},
	} {
		r["group"] = s.Group(r["name"].(string))
		rules = append(rules, s.Create("membership-rules", r))
	}
	api.Lines(t, api.Rows(s.Get("membership-rules/"), "name", "subdomains"), "All | true", "Own", "Sales | true", "Lab")
	register("late")
	for _, rule := range rules {
		previewed := s.Get("membership-rules/%v/preview/", rule).Get("count").Int()
		h.Equal(t, s.Write(http.StatusOK, http.MethodPost, fmt.Sprintf("membership-rules/%d/apply/", rule), nil).Get("added").Int(), previewed)
	}
	members := api.Rows(s.Get("memberships/?limit=100"), "user.email", "group.name")
	h.Equal(t, len(members), 2*9)
	for _, member := range members {
		domain, group, _ := strings.Cut(member[strings.Index(member, "@")+1:], " | ")
		h.Equal(t, group, winners[domain], member)
	}
}

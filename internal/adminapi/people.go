package adminapi

import (
	"net/http"

	"course-access-gateway/internal/store"
)

type profileJSON struct {
	User        *userRefJSON         `json:"user"`
	Email       string               `json:"email"`
	Status      store.Status         `json:"status"`
	Memberships []userMembershipJSON `json:"memberships"`
}

var peopleRoutes = []route{{path: "people/", name: "People List", methods: methods{http.MethodGet: listPeople}}}

func listPeople(c *call) error {
	filter := store.PeopleFilter{Search: c.query.Search(), Group: c.query.ID("group"), Show: store.Show(c.query.Text("show"))}
	return replyPage(c, func(p store.Page) (store.List[store.Profile], error) {
		people, _, err := c.admin.People(c.r.Context(), filter, p)
		return people, err
	}, func(p store.Profile) profileJSON {
		return profileJSON{optionalUser(p.UserRef), p.Email, p.Status, showAll(p.Memberships, showUserMembership)}
	})
}

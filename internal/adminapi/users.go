package adminapi

import (
	"net/http"
	"time"

	"course-access-gateway/internal/store"
)

type userJSON struct {
	ID          int64                `json:"id"`
	Username    string               `json:"username"`
	Name        string               `json:"name"`
	Email       string               `json:"email"`
	Membership  *userMembershipJSON  `json:"membership"`
	Memberships []userMembershipJSON `json:"memberships,omitzero"` // only where several are allowed
}

type userMembershipJSON struct {
	ID        int64        `json:"id"`
	Group     groupRefJSON `json:"group"`
	ExpiresAt *time.Time   `json:"expires_at,omitempty"`
}

func userRoutes() []route {
	return []route{
		{path: "users/", name: "User List", methods: methods{http.MethodGet: listUsers}},
		{path: "users/" + idPath, name: "User Instance", methods: methods{http.MethodGet: getUser}},
	}
}

func listUsers(c *call) error {
	filter, err := c.userFilter()
	if err != nil {
		return err
	}
	return replyPage(c, func(p store.Page) (store.List[store.User], error) { return c.admin.Users(c.r.Context(), filter, p) }, c.showUser)
}

func getUser(c *call) error {
	filter, err := c.userFilter()
	if err != nil {
		return err
	}
	user, err := c.admin.User(c.r.Context(), c.id(), filter)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, c.showUser(user))
}

func (c *call) userFilter() (filter store.UserFilter, err error) {
	f := c.filters()
	filter = store.UserFilter{Email: f.text("email_exact"), Group: f.rowID("group"), NoGroup: f.boolean("no_group")}
	filter.Search, err = f.search()
	return filter, err
}

func (c *call) showUser(u store.User) userJSON {
	shown := userJSON{ID: u.ID, Username: u.Username, Name: u.Name, Email: u.Email}
	memberships := showAll(u.Memberships, func(m store.UserMembership) userMembershipJSON {
		return userMembershipJSON{m.ID, groupRefJSON(m.Group), inUTC(m.ExpiresAt)}
	})
	if len(memberships) > 0 {
		shown.Membership = &memberships[0]
	}
	if c.admin.Org.MultipleGroups {
		shown.Memberships = memberships
	}
	return shown
}

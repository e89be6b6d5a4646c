package adminapi

import (
	"net/http"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/store"
)

type userRefJSON struct {
	ID       int64  `json:"id"`
	Email    string `json:"email"`
	Username string `json:"username"`
}

func showUserRef(u store.UserRef) userRefJSON { return userRefJSON{u.ID, u.Email, u.Username} }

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

var userRoutes = []route{
	{path: "users/", name: "User List", methods: methods{http.MethodGet: listUsers}},
	{path: "users/" + idPath, name: "User Instance", methods: methods{http.MethodGet: getUser}},
}

func listUsers(c *call) error {
	filter := userFilter(c.query)
	return replyPage(c, func(p store.Page) (store.List[store.User], error) { return c.admin.Users(c.r.Context(), filter, p) }, c.showUser)
}

func getUser(c *call) error {
	filter := userFilter(c.query)
	return replyRow(c, http.StatusOK, func() (store.User, error) { return c.admin.User(c.r.Context(), c.id(), filter) }, c.showUser)
}

func userFilter(q drf.Query) store.UserFilter {
	return store.UserFilter{Email: q.Text("email_exact"), Group: q.Number("group"), NoGroup: q.Bool("no_group"), Search: q.Search()}
}

func (c *call) showUser(u store.User) userJSON {
	shown := userJSON{ID: u.ID, Username: u.Username, Name: u.Name, Email: u.Email}
	memberships := showAll(u.Memberships, showUserMembership)
	if len(memberships) > 0 {
		shown.Membership = &memberships[0]
	}
	if c.admin.Org.MultipleGroups {
		shown.Memberships = memberships
	}
	return shown
}

func showUserMembership(m store.UserMembership) userMembershipJSON {
	return userMembershipJSON{m.ID, groupRefJSON(m.Group), inUTC(m.ExpiresAt)}
}

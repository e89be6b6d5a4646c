package adminapi

import (
	"net/http"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type turnedAwayJSON struct {
	User userRefJSON `json:"user"`
	At   time.Time   `json:"at"`
}

type admittedJSON struct {
	Added      int            `json:"added"`
	TurnedAway int64          `json:"turned_away,omitzero"`
	Detail     manage.Message `json:"detail,omitzero"`
}

func showAdmitted(a manage.Admitted) admittedJSON { return admittedJSON{a.Added, a.TurnedAway, a.Why} }

var turnedAwayRoute = route{path: groupsPath + idPath + "turned-away/", name: "Turned Away List", methods: methods{
	http.MethodGet: func(c *call) error {
		return replyPage(c, func(p store.Page) (store.List[store.TurnedAway], error) {
			return c.admin.TurnedAway(c.r.Context(), c.id(), p)
		}, func(a store.TurnedAway) turnedAwayJSON { return turnedAwayJSON{showUserRef(a.User), a.At.UTC()} })
	},
	http.MethodPost: func(c *call) error {
		return replySaved(c, http.StatusOK, func(b drf.Body) (manage.Admitted, error) {
			return c.admin.Admit(c.r.Context(), c.id(), b.IDs("users"))
		}, showAdmitted)
	},
}}

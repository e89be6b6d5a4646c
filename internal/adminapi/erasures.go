package adminapi

import (
	"net/http"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
)

type erasedJSON struct {
	WaitingMembers int64 `json:"waiting_members"`
	Entries        int64 `json:"history_entries"`
}

var erasureRoutes = []route{{path: "erasures/", name: "Erasure", methods: methods{http.MethodPost: eraseAddress}}}

func eraseAddress(c *call) error {
	return replySaved(c, http.StatusOK, func(b drf.Body) (manage.Erased, error) {
		return c.admin.EraseAddress(c.r.Context(), b.Text("email"))
	}, func(e manage.Erased) erasedJSON { return erasedJSON(e) })
}

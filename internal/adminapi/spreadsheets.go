package adminapi

import (
	"io"
	"net/http"
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type waitingJSON struct {
	ID        int64        `json:"id"`
	Email     string       `json:"email"`
	Group     groupRefJSON `json:"group"`
	ExpiresAt *time.Time   `json:"expires_at"`
}

func spreadsheetRoutes() []route {
	return []route{
		{path: "memberships/import/", name: "Membership Import", methods: methods{http.MethodPost: importMembers}},
		{path: "memberships/export/", name: "Membership Export", anyType: true, methods: methods{http.MethodGet: exportMembers}},
		{path: "waiting-members/", name: "Waiting Member List", methods: methods{http.MethodGet: listing((*manage.Admin).WaitingMembers, waitingFilter, showWaiting)}},
		{path: "waiting-members/" + idPath, name: "Waiting Member Instance", methods: methods{
			http.MethodGet:    getWaiting,
			http.MethodDelete: deleteWaiting,
		}},
	}
}

func exportMembers(c *call) error {
	group := c.query.ID("group")
	if err := c.query.Err(); err != nil {
		return err
	}
	return c.sendCSV("memberships.csv", func(out io.Writer) error { return c.keeper.Export(c.r.Context(), out, group) })
}

// sendCSV answers with the file that write makes.
func (c *call) sendCSV(name string, write func(io.Writer) error) error {
	out := &download{w: c.w, name: name}
	err := write(out)
	if err != nil && out.begun {
		_ = c.fault(err)
		panic(http.ErrAbortHandler) // the client must not take a part for the whole
	}
	return err
}

// download sets a file's headers at its first byte, so that an error before that is answered as any other.
type download struct {
	w     http.ResponseWriter
	name  string
	begun bool
}

func (d *download) Write(p []byte) (int, error) {
	if !d.begun {
		d.begun = true
		h := d.w.Header()
		h.Set("Content-Type", "text/csv; charset=utf-8")
		h.Set("Content-Disposition", `attachment; filename="`+d.name+`"`)
		h.Set("Cache-Control", "no-store")
		h.Set("X-Content-Type-Options", "nosniff")
	}
	return d.w.Write(p)
}

func waitingFilter(q drf.Query) store.WaitingFilter {
	return store.WaitingFilter{Group: q.ID("group"), Search: q.Search()}
}

func getWaiting(c *call) error {
	return replyRow(c, http.StatusOK, func() (store.WaitingMember, error) { return c.keeper.WaitingMember(c.r.Context(), c.id()) }, showWaiting)
}

func deleteWaiting(c *call) error {
	return c.deleted(c.keeper.DeleteWaitingMember(c.r.Context(), c.id()))
}

func showWaiting(w store.WaitingMember) waitingJSON {
	return waitingJSON{w.ID, w.Email, groupRefJSON(w.Group), inUTC(w.ExpiresAt)}
}

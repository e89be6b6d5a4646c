package adminapi

import (
	"io"
	"net/http"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

var pastRoutes = []route{
	{path: "access-at/", name: "Access At", methods: methods{http.MethodGet: showAccessAt}},
	{path: "access-at/export/", name: "Access At Export", methods: methods{http.MethodGet: exportAccessAt}},
	{path: "audit/export/", name: "History Export", methods: methods{http.MethodGet: exportHistory}},
	{path: "course-access-groups/" + idPath + "usage/", name: "Group Usage", methods: methods{http.MethodGet: showUsage}},
}

type holderJSON struct {
	User   userRefJSON    `json:"user"`
	Reason string         `json:"reason"`
	Groups []groupRefJSON `json:"groups"`
}

type pastAccessJSON struct {
	pageJSON[holderJSON]
	Course        courseRefJSON    `json:"course"`
	At            time.Time        `json:"at"`
	Public        bool             `json:"public"`
	Mode          access.Mode      `json:"mode,omitempty"`
	MembersOnly   bool             `json:"members_only"`
	HistoryBegins *time.Time       `json:"history_begins"`
	Notes         []manage.Message `json:"notes"`
}

func (c *call) accessAt(p store.Page) (manage.PastAccess, error) {
	at, err := manage.ParseMoment("at", c.query.Get("at"), time.UTC, false)
	if err != nil {
		return manage.PastAccess{}, err
	}
	return c.admin.AccessAt(c.r.Context(), c.query.Get("course"), at, p)
}

func showAccessAt(c *call) error {
	return replyRow(c, http.StatusOK, func() (manage.PastAccess, error) { return c.accessAt(c.query.Page()) }, func(p manage.PastAccess) pastAccessJSON {
		page := showPage(c, p.Holders, func(h store.Holder) holderJSON {
			return holderJSON{showUserRef(h.User), h.Reason, showAll(h.Groups, showGroupRef)}
		})
		return pastAccessJSON{page, courseRefJSON(p.Course), p.At.UTC(), p.Public, p.Mode, p.MembersOnly, inUTC(p.HistoryBegins), p.Notes}
	})
}

func exportAccessAt(c *call) error {
	past, err := c.accessAt(store.Page{})
	if err != nil {
		return err
	}
	return c.sendCSV("access.csv", past.WriteCSV)
}

func exportHistory(c *call) error {
	filter := historyFilter(c.query)
	if err := c.query.Err(); err != nil {
		return err
	}
	return c.sendCSV("history.csv", func(w io.Writer) error { return c.admin.ExportHistory(c.r.Context(), filter, w) })
}

func showUsage(c *call) error {
	period := c.query.Period()
	return replyRow(c, http.StatusOK, func() (manage.Usage, error) {
		return c.admin.GroupUsage(c.r.Context(), c.id(), period, time.UTC)
	}, func(u manage.Usage) object {
		return object{
			"since": u.Since.UTC(), "until": u.Until.UTC(), "peak": u.Peak.Members, "peak_at": u.Peak.At.UTC(), "peak_seats": u.PeakSeats,
			"days": showAll(u.Days, func(d manage.UsageDay) object {
				return object{"date": d.Start.Format(time.DateOnly), "members": d.Members, "seats": d.Seats}
			}),
		}
	})
}

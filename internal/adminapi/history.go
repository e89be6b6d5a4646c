package adminapi

import (
	"time"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/store"
)

type entryJSON struct {
	ID          int64         `json:"id"`
	Batch       *int64        `json:"batch"`
	At          time.Time     `json:"at"`
	Actor       *actorJSON    `json:"actor"`
	Token       tokenRefJSON  `json:"token,omitzero"`
	Via         store.Via     `json:"via"`
	Action      string        `json:"action"`
	Kind        store.Kind    `json:"kind"`
	ObjectID    int64         `json:"object_id,omitzero"`
	Before      object        `json:"before"`
	After       object        `json:"after"`
	User        userRefJSON   `json:"user,omitzero"`
	Group       groupRefJSON  `json:"group,omitzero"`
	FormerGroup groupRefJSON  `json:"former_group,omitzero"`
	Course      courseRefJSON `json:"course,omitzero"`
}

type tokenRefJSON struct {
	ID   int64  `json:"id"`
	Name string `json:"name,omitempty"`
}

type actorJSON struct {
	ID       int64  `json:"id"`
	Username string `json:"username"`
}

func historyFilter(q drf.Query) store.HistoryFilter {
	period := q.Period()
	return store.HistoryFilter{
		Since: period.Since, Until: period.Until,
		After: q.Number("after"), Actor: q.ID("actor"), Group: q.ID("group"), User: q.ID("user"),
		Course: q.Text("course"), Kind: store.Kind(q.Text("kind")), Via: store.Via(q.Text("via")),
	}
}

func showEntry(e store.Entry) entryJSON {
	shown := entryJSON{
		ID: e.ID, Batch: e.Batch, At: e.At.UTC(), Via: e.Via, Action: e.Action, Kind: e.Kind, ObjectID: e.ObjectID, Before: e.Before, After: e.After,
		Token: tokenRefJSON(e.Token), User: showUserRef(e.User), Group: groupRefJSON(e.Group), FormerGroup: groupRefJSON(e.FormerGroup), Course: courseRefJSON(e.Course),
	}
	if e.Actor.ID != 0 {
		shown.Actor = &actorJSON{e.Actor.ID, e.Actor.Username}
	}
	return shown
}

package adminapi

import (
	"errors"
	"net/http"

	"course-access-gateway/internal/adminapi/drf"
	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

type undoneJSON struct {
	Batch         int64            `json:"batch,omitzero"`
	ConflictCount int64            `json:"conflict_count"`
	Conflicts     []conflictJSON   `json:"conflicts"`
	Notes         []manage.Message `json:"notes"`
}

type conflictJSON struct {
	Reason  store.Hindrance `json:"reason"`
	Message manage.Message  `json:"message"`
	Entry   entryJSON       `json:"entry"`
}

func undo(c *call) error {
	body, err := drf.ReadBody(c.w, c.r)
	if err = errors.Join(err, c.query.Err()); err != nil {
		return err
	}
	did, err := c.admin.Undo(c.r.Context(), manage.UndoRequest{Batch: body.ID("batch"), Rest: body.Bool("undo_rest")})
	shown := undoneJSON{
		ConflictCount: did.Obstacles.Count, Notes: append([]manage.Message{}, did.Notes...),
		Conflicts: showAll(did.Obstacles.Items, func(o store.Obstacle) conflictJSON {
			return conflictJSON{o.Hindrance, manage.WhyNotRestored[o.Hindrance], showEntry(o.Entry)}
		}),
	}
	if err == nil {
		shown.Batch = did.Batch
		return c.reply(http.StatusOK, shown)
	}
	status, preview := http.StatusConflict, previewJSON{
		Detail: "Some rows cannot be restored, so nothing was changed. With undo_rest, the others are.", Effects: []effectJSON{},
	}
	if unconfirmed, ok := errors.AsType[*manage.Unconfirmed](err); ok {
		status, preview = c.showPreview(unconfirmed.Effects)
	} else if !errors.Is(err, manage.ErrObstacles) {
		return err
	}
	return c.reply(status, struct {
		previewJSON
		undoneJSON
	}{preview, shown})
}

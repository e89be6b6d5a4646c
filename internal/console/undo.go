package console

import (
	"errors"

	"course-access-gateway/internal/manage"
	"course-access-gateway/internal/store"
)

// undoCookie carries the batch of the action whose notice comes next.
const undoCookie = "gateway_undo"

// unrestored is a row that an undo leaves as it is.
type unrestored struct {
	store.Entry
	Why string
}

// undoBatch always asks first. Where some rows cannot be restored, it names them, and its button undoes the rest.
func undoBatch(r *request) (err error) {
	var did manage.Undone
	ask := func(store.Effects) confirmation {
		c := confirmation{
			Title: r.T("Undo this change?"), Text: r.T("All that the change did is put back as it was."), Button: r.T("Undo"),
			Cancel: "/history", Harmless: true, Unnamed: did.Obstacles.Count - int64(len(did.Obstacles.Items)),
		}
		for _, note := range did.Notes {
			c.Points = append(c.Points, r.Word(note))
		}
		for _, o := range did.Obstacles.Items {
			c.Unrestored = append(c.Unrestored, unrestored{o.Entry, r.Word(manage.WhyNotRestored[o.Hindrance])})
		}
		if n := did.Obstacles.Count; n > 0 {
			c.Text = r.N("%d row cannot be put back, and will stay as it is.", "%d rows cannot be put back, and will stay as they are.", n)
			c.Button, c.Harmless = r.T("Undo the rest"), false
		}
		return c
	}
	did, err = r.Admin.Undo(r.asking(func(store.Effects) bool { return true }, ask), manage.UndoRequest{Batch: manage.SetID(r.id()), Rest: manage.Set(true)})
	if errors.Is(err, manage.ErrObstacles) {
		c := ask(store.Effects{})
		c.Title, c.Text, c.Button = r.T("This change cannot be undone"), r.T("It has been undone already, or all that it did has changed since."), ""
		return r.confirm(c)
	}
	if invalid, _ := errors.AsType[manage.Invalid](err); invalid["batch"] != nil {
		why := invalid["batch"][0]
		if why.Format == manage.MsgNoBatch {
			return manage.ErrNotFound
		}
		return r.confirm(confirmation{Title: r.T("This change cannot be undone"), Text: r.Word(why), Cancel: "/history"})
	}
	if err != nil {
		return err
	}
	return r.done("/history", r.T("The change is undone."))
}

// OffersUndo reports whether a row of the history gets the link. Of the rows of one batch, only the first does.
func (r *request) OffersUndo(e store.Entry) bool {
	if e.Batch == nil || e.Via == store.BySync || e.Via == store.BySCIM || e.Kind == store.KindToken || *e.Batch == r.offeredUndo {
		return false
	}
	r.offeredUndo = *e.Batch
	return true
}

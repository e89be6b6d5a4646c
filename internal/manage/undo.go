package manage

import (
	"context"
	"errors"

	"course-access-gateway/internal/store"
)

// UndoRequest needs a batch, from an entry of the history.
type UndoRequest struct {
	Batch Field[ID]
	Rest  Field[bool] // undo what can be undone, even if some rows cannot
}

// ErrObstacles is the refusal of an undo that could not restore every row. Nothing was changed.
var ErrObstacles = errors.New("some rows of the batch cannot be restored")

// Undone is what an undo did, or would have done.
type Undone struct {
	Batch     int64 // its own
	Obstacles store.List[store.Obstacle]
	Notes     []Message // what it leaves as it is, and why
}

// WhyNotRestored explains each hindrance.
var WhyNotRestored = map[store.Hindrance]Message{
	store.ChangedSince: Msg("It has changed since."),
	store.Clashes:      Msg("Something newer stands in its way, or what it belonged to has gone."),
	store.InUse:        Msg("Things that were added since would go with it."),
	store.NoSeat:       Msg("The group has no free seat."),
}

// MsgNoBatch is also the answer about another organization's batch.
const MsgNoBatch Format = "The history has no such batch. Entries that have no batch are from an earlier release, and cannot be undone."

var undoRefusals = map[error]Message{
	store.ErrNotFound:           Msg(MsgNoBatch),
	store.ErrUndoOfSync:         Msg("This change copied what the LMS says, so it cannot be undone. Correct it in the LMS."),
	store.ErrUndoOfProvider:     Msg("This change came from an identity provider, so it cannot be undone. Correct it there."),
	store.ErrUndoOfConnection:   Msg("A change to an identity provider’s connection cannot be undone. Edit the connection, or make a new one."),
	store.ErrUndoOfOrganization: Msg("Making or naming an organization cannot be undone. Delete the organization instead."),
	store.ErrUndoNeedsStaff:     Msg("Only global staff can undo this change."),
}

// Undo takes back a batch, as a batch of its own. The result is also good beside ErrObstacles and *Unconfirmed.
func (a *Admin) Undo(ctx context.Context, r UndoRequest) (undone Undone, err error) {
	c := &check{}
	var batch ID
	var rest bool
	if r.Batch.usable(c, "batch", true) {
		batch = r.Batch.Value
	}
	if r.Rest.into(c, "rest", &rest); c.err() != nil {
		return undone, c.err()
	}
	err = a.transact(ctx, store.ByUndo, func(tx *store.Tx) error {
		org := tx.Tenant(a.Org.ID)
		if err := org.TakeImportTurn(ctx); err != nil {
			return err
		}
		did, err := org.Undo(ctx, batch.Number, a.Staff)
		undone = Undone{did.Batch, did.Obstacles, undoNotes(did)}
		switch {
		case err != nil:
			return err
		case did.Obstacles.Count > 0 && (!rest || did.Batch == 0):
			return ErrObstacles
		case did.Batch == 0:
			return Invalid{"batch": append(undone.Notes, Msg("There is nothing in this change to undo."))}
		}
		return nil
	})
	for cause, refusal := range undoRefusals {
		if errors.Is(err, cause) {
			err = Invalid{"batch": {refusal}}
		}
	}
	return undone, err
}

func undoNotes(did store.Undone) (notes []Message) {
	add := func(applies bool, note Message) {
		if applies {
			notes = append(notes, note)
		}
	}
	add(did.Erased, Msg("Nothing is restored for people who have been erased since."))
	add(did.Tokens, Msg("Undoing neither restores nor revokes a token."))
	add(did.Admins, Msg("An admin’s rights are never restored. Give them again on the organization’s page."))
	add(did.Enrolments, Msg("Learners who were enrolled automatically stay enrolled: the gateway never unenrols anyone."))
	return notes
}

package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// writeAttempts bounds how often a write that lost a race is tried.
const writeAttempts = 5

// Via is how a change came about.
type Via string

// The ways in which a change comes about.
const (
	ByHand   Via = "hand"
	ByRule   Via = "rule"
	ByImport Via = "import"
	BySync   Via = "sync"
	BySCIM   Via = "scim"
	ByUndo   Via = "undo"
	ByProxy  Via = "sight" // it met a user or a course
)

// Actor is who makes a change.
type Actor struct {
	UserID  int64 // 0: the gateway, or its command line
	Via     Via
	TokenID int64 // the gateway token that they came with, if any
	// Directory says that an import copies the LMS's own data, as a sync does, and so cannot be undone.
	Directory bool
}

// Tx is one write transaction.
type Tx struct {
	tx         pgx.Tx
	actor      Actor
	now        time.Time // the database's
	lostBefore bool      // an earlier attempt lost a race

	multipleGroups map[int64]bool  // what it took each organization's setting to be
	filled         map[int64]int64 // the groups in which it took seats, and their organizations
	awaited        []string        // addresses that it gave an account, or a waiting member
	foreseen       []foreseen
}

// Write runs fn in a transaction, which commits if fn returns nil. If that loses a race fn runs again, and
// its checks then say what has changed; after the last attempt the error is Raced. Triggers find the actor
// in the settings gateway.actor and gateway.via, and tell every replica what changed.
func (s *Store) Write(ctx context.Context, actor Actor, fn func(*Tx) error) (err error) {
	var t *Tx
	for attempt := range writeAttempts {
		err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
			t = &Tx{tx: tx, actor: actor, lostBefore: attempt > 0, multipleGroups: map[int64]bool{}, filled: map[int64]int64{}}
			if err := t.actAs(ctx, actor); err != nil {
				return err
			}
			if err := fn(t); err != nil {
				return err
			}
			return t.holdAssumptions(ctx)
		})
		if !Raced(err) {
			break
		}
	}
	if err != nil {
		return err
	}
	if s.AfterWrite != nil {
		s.AfterWrite(ctx, actor)
	}
	return s.admitLatecomers(ctx, actor, t.awaited)
}

// actAs names the actor of the transaction's further statements.
func (t *Tx) actAs(ctx context.Context, actor Actor) error {
	err := t.tx.QueryRow(ctx, `
		SELECT now(), set_config('gateway.actor', $1, true), set_config('gateway.via', $2, true), set_config('gateway.notes_removals', 'on', true),
			set_config('gateway.directory', CASE WHEN $3 THEN 'on' ELSE '' END, true), set_config('gateway.token', $4, true)`,
		strconv.FormatInt(actor.UserID, 10), string(actor.Via), t.actor.Directory || t.actor.Via == BySync || t.actor.Via == ByProxy,
		strconv.FormatInt(t.actor.TokenID, 10),
	).Scan(&t.now, nil, nil, nil, nil, nil)
	if err != nil {
		return fmt.Errorf("name the actor: %w", err)
	}
	return nil
}

// prepareFor readies the transaction for statements on that many rows. With thousands, compiling a query
// takes longer than running it, and the triggers' rows would spill to disk.
func (t *Tx) prepareFor(ctx context.Context, rows int) (err error) {
	if rows >= 1000 {
		_, err = t.tx.Exec(ctx, `SELECT set_config('jit', 'off', true), set_config('work_mem', '64MB', true)`)
	}
	return err
}

// TakeImportTurn makes an organization's imports take turns.
func (t TenantTx) TakeImportTurn(ctx context.Context) error {
	if _, err := t.db.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtextextended('gateway import', $1))`, t.orgID); err != nil {
		return fmt.Errorf("wait for other imports: %w", err)
	}
	return nil
}

var errRaced = errors.New("another writer changed the same rows")

// Duplicate reports whether err is the refusal of a row that exists already.
func Duplicate(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "23505" || errors.Is(err, errInGroup)
}

// Raced reports whether a transaction lost to another: it deadlocked, or a row that it relied on changed or went away.
func Raced(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pgErr.Code == "40P01" || pgErr.Code == "23503") || errors.Is(err, errRaced)
}

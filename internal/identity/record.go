package identity

import (
	"context"
	"errors"
	"fmt"
	"time"

	"course-access-gateway/internal/access"
	"course-access-gateway/internal/cache"
	"course-access-gateway/internal/openedx"
)

const (
	// recordWait is how long a learner waits for their record. The write goes on without them, as cancelling
	// it would cost a busy database its work and a connection.
	recordWait    = time.Second
	recordTimeout = 30 * time.Second
	maxRecording  = 64
	// maxExpecting leaves connections for known learners, and for following the policy.
	maxExpecting = 2
)

var errBacklog = errors.New("too many learners are waiting to be recorded")

// record stores what is new about the user, and returns them with the groups that this gave them. If it
// cannot be stored now, as when an import holds their rows, it returns them as they would be.
func (u *User) record(ctx context.Context) (*access.Learner, error) {
	r, account := u.visit.resolver, u.answer.account
	if r.policy.Down() {
		return nil, access.ErrUnavailable
	}
	key := fmt.Sprint(account, u.Home)
	return r.records.Share(ctx, key, func(ctx context.Context, _ cache.Keep) (*access.Learner, error) {
		waiting, cancel := context.WithTimeout(ctx, recordWait)
		defer cancel()
		_, writeErr := r.writes.Share(waiting, key, func(ctx context.Context, _ cache.Keep) (any, error) { return nil, r.write(ctx, account, u.Home) })
		if writeErr == nil {
			u.answer.recorded.Store(true)
			return r.policy.Learner(ctx, account.ID)
		}
		l, err := r.expect(ctx, account, u.Home)
		if err != nil {
			return nil, fmt.Errorf("record user %d: %w", account.ID, errors.Join(writeErr, err))
		}
		r.unrecorded.Inc()
		return l, nil
	})
}

func (r *Resolver) write(ctx context.Context, account openedx.Account, host string) error {
	if !r.recording.TryAcquire(1) {
		return errBacklog
	}
	defer r.recording.Release(1)
	ctx, cancel := context.WithTimeout(ctx, recordTimeout)
	defer cancel()
	return r.directory.SeeUser(ctx, account, host)
}

// expect gives the wait for a turn and the query a time each, so that no query starts only to be cancelled.
func (r *Resolver) expect(ctx context.Context, account openedx.Account, host string) (*access.Learner, error) {
	waiting, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	if err := r.expecting.Acquire(waiting, 1); err != nil {
		return nil, err
	}
	defer r.expecting.Release(1)
	ctx, cancel = context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	return r.directory.ExpectUser(ctx, account, host)
}

package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"course-access-gateway/internal/access"
)

const (
	// listenerPing is how long a silent listener waits before it checks that its connection lives.
	listenerPing = 10 * time.Second
	// pooledPause is how long a listener that met a connection pooler waits before it looks again.
	pooledPause = 10 * time.Minute
	// changesKept is how long the log of changes is kept. A cursor half that old is not followed.
	changesKept = time.Hour
)

// errHalfRestored is an outage: it passes when the restore ends.
var errHalfRestored = errors.New("the database lacks its triggers: a restore is running, or has failed")

// triggersSQL describes the schema's triggers. pg_restore creates a table's triggers after it has loaded the
// rows, of which the log therefore says nothing. The stamp changes with each one that is made or enabled.
// doctor also asks this of an older schema, which lacks the later tables.
const triggersSQL = `
	SELECT coalesce(sum(t.xmin::text::bigint), 0) AS stamp,
	       coalesce(array_agg(c.relname) @> ('{users, memberships, courses, links, public_courses, organizations, organization_claims}'::name[] ||
	           ARRAY(SELECT later FROM unnest('{grants, course_matches}'::name[]) later WHERE to_regclass(later::text) IS NOT NULL)), false) AS whole
	FROM pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid
	WHERE NOT t.tgisinternal AND t.tgenabled <> 'D'
	  AND c.relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = to_regclass('changes'))`

// Changes implements access.Source. A cursor holds a snapshot, when it was taken, and an epoch that
// differs after a restart, a failover or a restore, when transaction ids prove nothing.
func (s *Store) Changes(ctx context.Context, cursor string) (access.Changes, error) {
	var epoch, since string
	var taken int64
	if _, err := fmt.Sscan(cursor, &epoch, &taken, &since); err != nil {
		epoch, since = "", ""
	}
	var nowEpoch, snapshot string
	var whole bool
	var changed []string
	err := s.policy.QueryRow(ctx, `
		SELECT extract(epoch FROM pg_postmaster_start_time()) || '/' || 'changes'::regclass::oid || '/' || stamp, whole,
		       pg_current_snapshot()::text,
		       ARRAY(SELECT DISTINCT kind || ' ' || coalesce(subject, '') FROM changes
		             WHERE xid < pg_snapshot_xmax(pg_current_snapshot())
		               AND (xid >= pg_snapshot_xmax(nullif($1, '')::pg_snapshot)
		                    OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(nullif($1, '')::pg_snapshot)))))
		FROM (`+triggersSQL+`) t`,
		since).Scan(&nowEpoch, &whole, &snapshot, &changed)
	if err != nil {
		if Unreachable(err) { // the idle connections are likely to be as dead as this one
			s.policy.Reset()
			s.pool.Reset()
			s.learners.Reset()
		}
		return access.Changes{}, fmt.Errorf("query the log: %w", err)
	}
	if !whole {
		return access.Changes{}, errHalfRestored
	}
	c := access.Changes{Cursor: fmt.Sprint(nowEpoch, " ", time.Now().Unix(), " ", snapshot)}
	if nowEpoch != epoch || time.Since(time.Unix(taken, 0)) > changesKept/2 {
		c.Organizations, c.AllCourses, c.AllUsers = true, true, true
		return c, nil
	}
	for _, change := range changed {
		switch kind, subject, _ := strings.Cut(change, " "); {
		case kind == "organization":
			c.Organizations = true
		case kind == "course" && subject == "":
			c.AllCourses = true
		case kind == "course":
			c.Courses = append(c.Courses, subject)
		default:
			id, err := strconv.ParseInt(subject, 10, 64)
			c.Users, c.AllUsers = append(c.Users, id), c.AllUsers || err != nil
		}
	}
	return c, nil
}

// Listen signals wake after each write of any replica, and on each reconnection, until ctx ends.
// It only makes replicas agree sooner: polling Changes is what makes them agree.
func (s *Store) Listen(ctx context.Context, wake chan<- struct{}) {
	for ctx.Err() == nil {
		pause := time.Second
		if pooled := s.listen(ctx, wake); pooled {
			pause = pooledPause
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// listen returns when its connection fails. The poll reports outages, so it does not.
func (s *Store) listen(ctx context.Context, wake chan<- struct{}) (pooled bool) {
	conn, err := pgx.ConnectConfig(ctx, s.pool.Config().ConnConfig)
	if err != nil {
		return false
	}
	defer func() { _ = conn.PgConn().Conn().Close() }()
	within := func(limit time.Duration, do func(context.Context) error) error {
		ctx, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		return do(ctx)
	}
	// Behind PgBouncer, LISTEN would stay on a server connection that others use, and fill their buffers
	// and its log with notifications. A pooler gives its clients made-up process ids.
	var pid uint32
	if within(connectTimeout, func(ctx context.Context) error { return conn.QueryRow(ctx, "SELECT pg_backend_pid()").Scan(&pid) }) != nil {
		return false
	}
	if pid != conn.PgConn().PID() {
		return true
	}
	// Repeating LISTEN is harmless, so it serves as the ping too.
	subscribe := func(ctx context.Context) error { _, err := conn.Exec(ctx, "LISTEN gateway_changes"); return err }
	await := func(ctx context.Context) error { _, err := conn.WaitForNotification(ctx); return err }
	for within(connectTimeout, subscribe) == nil {
		for err = nil; err == nil; err = within(listenerPing, await) {
			select {
			case wake <- struct{}{}:
			default:
			}
		}
	}
	return false
}

// PruneChanges deletes the part of the log that no replica will read.
func (s *Store) PruneChanges(ctx context.Context) error {
	if _, err := s.pool.Exec(ctx, `DELETE FROM changes WHERE at < now() - $1::interval`, changesKept); err != nil {
		return fmt.Errorf("prune changes: %w", err)
	}
	return nil
}

// Package store holds all of the gateway's SQL.
package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	connectTimeout = 3 * time.Second
	// policyConns serve verdicts alone, so that no report or import can starve the proxy.
	policyConns = 4
	// learnerConns record the learners whom the proxy meets, for the same reason.
	learnerConns = 3
)

// ErrNotFound means that the row does not exist, or not in that organization.
var ErrNotFound = errors.New("not found")

// Store is safe for concurrent use.
type Store struct {
	pool     *pgxpool.Pool
	policy   *pgxpool.Pool
	learners *pgxpool.Pool

	// AfterWrite, if set before first use, runs after each Write that committed.
	AfterWrite func(context.Context, Actor)
}

// Open prepares connections without making one. maxConns bounds those for admins and the directory.
func Open(url string, maxConns int) (*Store, error) {
	cfg, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, fmt.Errorf("database.url: %w", err)
	}
	if !strings.Contains(url, "default_query_exec_mode") {
		// Unnamed statements work through any PgBouncer.
		cfg.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	if cfg.ConnConfig.ConnectTimeout == 0 {
		cfg.ConnConfig.ConnectTimeout = connectTimeout
	}
	shedDeadConnections(cfg)
	s := &Store{}
	for pool, conns := range map[**pgxpool.Pool]int{&s.pool: maxConns, &s.policy: policyConns, &s.learners: learnerConns} {
		own := cfg.Copy()
		own.MaxConns = int32(conns)
		if *pool, err = pgxpool.NewWithConfig(context.Background(), own); err != nil {
			return nil, fmt.Errorf("open database: %w", err)
		}
	}
	return s, nil
}

// Close ends all connections. It gives up on a frozen server, which must not hold up an exit.
func (s *Store) Close() {
	done := make(chan struct{})
	go func() {
		s.pool.Close()
		s.policy.Close()
		s.learners.Close()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(connectTimeout):
	}
}

// Ping checks that the database answers.
func (s *Store) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	return s.pool.Ping(ctx)
}

// Unreachable reports whether err is an outage, which may pass, rather than a refusal or a fault of ours.
func Unreachable(err error) bool {
	_, connecting := errors.AsType[*pgconn.ConnectError](err)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		// Connection exceptions, exhausted resources, shutdown and start-up. On a full disk, a new connection
		// can also fail with an internal error.
		return connecting && pgErr.Code == "XX000" || strings.HasPrefix(pgErr.Code, "08") || strings.HasPrefix(pgErr.Code, "53") || strings.HasPrefix(pgErr.Code, "57")
	}
	_, network := errors.AsType[net.Error](err)
	return network || connecting || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) || errors.Is(err, pgconn.ErrConnClosed) ||
		errors.Is(err, errHalfRestored)
}

// PoolStats returns the connections in use, open and allowed, by pool.
func (s *Store) PoolStats() map[string]*pgxpool.Stat {
	return map[string]*pgxpool.Stat{"general": s.pool.Stat(), "policy": s.policy.Stat(), "learners": s.learners.Stat()}
}

package store

import (
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// pingTimeout leaves a caller time to try another connection.
const pingTimeout = time.Second

// shedDeadConnections makes a pool quick to replace connections that have gone silent, as after a failover.
func shedDeadConnections(cfg *pgxpool.Config) {
	if cfg.PingTimeout == 0 {
		cfg.PingTimeout = pingTimeout
	}
	// pgx waits 15 seconds for the server to hang up on a connection that timed out, and that connection
	// keeps its place in the pool meanwhile.
	cfg.BeforeClose = func(conn *pgx.Conn) {
		if conn.IsClosed() {
			_ = conn.PgConn().Conn().Close()
		}
	}
}

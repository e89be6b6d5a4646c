package store

import (
	"os"
	"testing"

	"course-access-gateway/internal/localpg/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

// Package history_test tries the history of changes, through the built binary.
package history_test

import (
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

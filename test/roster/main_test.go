// Package roster_test tries imports and exports of members, through the built binary.
package roster_test

import (
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// Package memberships_test tries memberships and waiting members, through the built binary.
package memberships_test

import (
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

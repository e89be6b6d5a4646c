// Package shadow_test tries mode shadow and its report, through the built binary.
package shadow_test

import (
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

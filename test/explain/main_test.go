// Package explain_test tries explanations and reports, through the built binary.
package explain_test

import (
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

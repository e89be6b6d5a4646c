// Package customers_test tries seats, a contract's end and managers, through the built binary.
package customers_test

import (
	"fmt"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func groupPath(id int64) string { return fmt.Sprintf("course-access-groups/%d/", id) }

func into(id int64) string { return fmt.Sprintf("?group=%d", id) }

// says requires each text in an answer, or its absence if it starts with "!".
func says(t testing.TB, answer string, texts ...string) {
	t.Helper()
	for _, want := range texts {
		if part, absent := strings.CutPrefix(want, "!"); strings.Contains(answer, part) == absent {
			t.Errorf("want %q in: %.1500s", want, answer)
		}
	}
}

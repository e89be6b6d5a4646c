package adminapi_test

import (
	"path/filepath"
	"testing"

	"course-access-gateway/test/harness"
)

func TestRecordedScenarios(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(harness.ConformanceFile("scenarios/*.json"))
	if err != nil || len(files) != 17 {
		t.Fatalf("found %d scenarios, want 17: %v", len(files), err)
	}
	for _, file := range append(files, "testdata/edge-cases.json") {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			var scenario struct{ Steps []harness.Step }
			harness.ReadJSON(t, file, &scenario)
			s := startWorld(t)
			s.watch(t)
			tokens := map[string]string{}
			s.Replay(scenario.Steps, func(username string) string {
				if tokens[username] == "" {
					tokens[username] = s.lms.Bearer(username)
				}
				return "Bearer " + tokens[username]
			})
		})
	}
}

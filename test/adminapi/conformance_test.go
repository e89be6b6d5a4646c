package adminapi_test

import (
	"path/filepath"
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
func TestScenarios(t *testing.T) {
	files, _ := filepath.Glob(harness.ConformanceFile("scenarios/*.json"))
	for _, file := range append(files, "") {
		t.Run(filepath.Base(file), func(t *testing.T) {
			w := harness.LoadWorld(t)
			lms := harness.StartLMS(t, w.LMSOptions())
			g := harness.Start(t, harness.Options{LMS: lms.URL})
			g.Import(w.File)
			if file == "" {
				g.Replay(harness.LoadDecisions(t).Setup, func(u string) string { return "Token " + g.Token(u) })
				return
			}
			var s struct{ Steps []harness.Step }
			harness.ReadJSON(t, file, &s)
			g.Replay(s.Steps, func(u string) string { return "Bearer " + lms.Bearer(u) })
		})
	}
}

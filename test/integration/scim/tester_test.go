//go:build integration

// Package scim runs an independent tester of the standard against the gateway.
package scim

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
	"course-access-gateway/test/harness/api"
)

func TestMain(m *testing.M) { harness.Main(m) }

func TestSCIM2Tester(t *testing.T) {
	venv := t.TempDir()
	harness.Output(t, exec.Command("python3", "-m", "venv", venv))
	harness.Output(t, exec.Command(filepath.Join(venv, "bin", "pip"), "install", "--quiet", "--no-compile", "--requirement", "requirements.txt"))

	s := api.Start(t)
	token := s.Write(201, "POST", "scim-connections/", api.Fields{"name": "Tester", "group": s.Group("Tested")}).Get("token").Str
	tester := exec.Command(filepath.Join(venv, "bin", "scim2"), "--url", s.Gateway.Admin+"/scim/v2", "test")
	tester.Env = append(os.Environ(), "SCIM_CLI_HEADERS=Authorization: Bearer "+token, "NO_PROXY=127.0.0.1", "no_proxy=127.0.0.1")
	report := harness.Output(t, tester)
	if faults := regexp.MustCompile(`(?m)^(ERROR|CRITICAL|DEVIATION).*\n.*`).FindAllString(report, -1); faults != nil {
		t.Error(strings.Join(faults, "\n"))
	}
	for _, check := range []string{"object_creation", "object_replacement", "check_add_attribute", "check_remove_attribute", "object_deletion"} {
		if !strings.Contains(report, "SUCCESS "+check) {
			t.Errorf("%s did not run", check)
		}
	}
	t.Logf("%d checks passed", strings.Count(report, "SUCCESS "))
}

//go:build integration

// Package packaging tries the gateway as it is shipped and as the manual installs it without Tutor.
package packaging

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// shipped copies a file of deploy/ to dir, with texts replaced in pairs.
func shipped(t *testing.T, name, dir string, pairs ...string) string {
	text, err := os.ReadFile(filepath.Join(harness.Root(), "deploy", name))
	harness.Must(t, err)
	file := filepath.Join(dir, filepath.Base(name))
	harness.Must(t, os.WriteFile(file, []byte(strings.NewReplacer(pairs...).Replace(string(text))), 0o600))
	return file
}

func in(dir string, env []string, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	return cmd
}

func TestInstalledBinaryRunsTheDemoAnywhere(t *testing.T) {
	t.Parallel()
	bin := t.TempDir()
	harness.Output(t, in(harness.Root(), []string{"GOBIN=" + bin, "CGO_ENABLED=0"}, "go", "install", "./cmd/gateway"))
	free := []string{"GATEWAY_PROXY_LISTEN=127.0.0.1:0", "GATEWAY_ADMIN_LISTEN=127.0.0.1:0", "GATEWAY_OPS_LISTEN=127.0.0.1:0"}
	var tour []string
	harness.Daemon(t, in(t.TempDir(), free, filepath.Join(bin, "gateway"), "demo"), func(output string) bool {
		tour = regexp.MustCompile(`Learners' site +(\S+)\s+Admin console +(\S+)#`).FindStringSubmatch(output)
		return tour != nil
	})
	for address, want := range map[string]int{
		tour[1] + "/courses": 200, tour[1] + "/login": 200, tour[1] + "/courses/" + harness.Private + "/about": 404, tour[2]: 200,
	} {
		if got := harness.Do(t, harness.Request{URL: address}); got.Status != want {
			t.Errorf("%s: got %d, want %d", address, got.Status, want)
		}
	}
}

func TestArchive(t *testing.T) {
	t.Parallel()
	dist := t.TempDir()
	harness.Output(t, in(harness.Root(), nil, "sh", "deploy/dist.sh", dist, "v9.8.7", runtime.GOOS+"/"+runtime.GOARCH))
	name := "course-access-gateway_v9.8.7_" + runtime.GOOS + "_" + runtime.GOARCH
	if got := harness.Output(t, in(dist, nil, "sha256sum", "--check", "SHA256SUMS")); got != name+".tar.gz: OK\n" {
		t.Errorf("sha256sum says %q", got)
	}
	harness.Output(t, in(dist, nil, "tar", "-xzf", name+".tar.gz"))
	dir := filepath.Join(dist, name)
	if got := harness.Output(t, in(dir, nil, "./gateway", "version")); !strings.HasPrefix(got, "gateway v9.8.7 (go") {
		t.Errorf("the version is %q", got)
	}
	harness.Output(t, in(dir, nil, "./gateway", "serve", "--config-test", "--config", "configs/gateway.example.yaml"))
}

func TestSystemdUnit(t *testing.T) {
	t.Parallel()
	unit := shipped(t, "systemd/course-access-gateway.service", t.TempDir(), "/usr/local/bin/gateway", harness.Binary(t))
	out, err := exec.Command("systemd-analyze", "verify", unit).CombinedOutput()
	if err != nil || strings.Contains(string(out), "course-access-gateway.service") { // an unknown key is only a warning
		t.Errorf("systemd-analyze verify: %v\n%s", err, out)
	}
}

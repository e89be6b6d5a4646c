//go:build integration

// Package tutor installs the plugin beside real Tutor, renders sites with it, and runs what can be run
// without a container engine.
package tutor

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const name = "course-access-gateway"

// TestPlugin moves one fresh environment from Tutor 21 to 22, as a site's operator would.
func TestPlugin(t *testing.T) {
	venv := t.TempDir()
	harness.Output(t, exec.Command("python3", "-m", "venv", venv))
	for _, release := range []struct {
		name     string
		packages []string
	}{
		{"21", []string{filepath.Join(harness.Root(), "deploy", "tutor"), "tutor==21.0.9", "tutor-mfe==21.0.2",
			"kubernetes==33.1.0", // a sixth of the size of later ones
			"check-jsonschema==0.35.0", "kubernetes-validate==1.37.0"}},
		{"22", []string{"tutor==22.0.3", "tutor-mfe==22.1.0"}},
	} {
		t.Run(release.name, func(t *testing.T) {
			pip := filepath.Join(venv, "bin", "pip")
			harness.Output(t, exec.Command(pip, append([]string{"install", "--quiet", "--no-compile"}, release.packages...)...))
			harness.Output(t, exec.Command(pip, "check"))

			stock := render(t, venv, "")
			t.Run("manifests", func(t *testing.T) { t.Parallel(); checkStockManifests(t, stock) })
			t.Run("custom settings", func(t *testing.T) { t.Parallel(); checkCustomSettings(t, stock) })
			t.Run("kubernetes", func(t *testing.T) { t.Parallel(); checkKubernetesLaunch(t, stock) })
			t.Run("running", func(t *testing.T) { t.Parallel(); checkRunning(t, stock) })
		})
	}
}

// site is a Tutor root with the plugin enabled.
type site struct{ venv, root string }

func render(t *testing.T, venv, config string) site {
	t.Helper()
	s := site{venv, t.TempDir()}
	write(t, filepath.Join(s.root, "config.yml"), "LMS_HOST: learn.example.com\nCMS_HOST: studio.example.com\n"+config)
	harness.Output(t, s.command("tutor", "plugins", "enable", "mfe", name))
	return s
}

// command runs one of the environment's programs.
func (s site) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.venv, "bin", program), args...)
	cmd.Dir = s.root
	cmd.Env = append(os.Environ(), "TUTOR_ROOT="+s.root, "TUTOR_PLUGINS_ROOT="+filepath.Join(s.root, "plugins"))
	return cmd
}

func (s site) path(file string) string { return filepath.Join(s.root, "env", file) }

// documents decodes each document of a YAML file. A repeated key is an error.
func documents[T any](t *testing.T, file string) (all []T) {
	t.Helper()
	decoder := yaml.NewDecoder(strings.NewReader(read(t, file)))
	for {
		var doc T
		err := decoder.Decode(&doc)
		if errors.Is(err, io.EOF) {
			return all
		}
		harness.Must(t, err)
		all = append(all, doc)
	}
}

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	harness.Must(t, err)
	return string(text)
}

func write(t *testing.T, file, text string) {
	t.Helper()
	harness.Must(t, os.MkdirAll(filepath.Dir(file), 0o700))
	harness.Must(t, os.WriteFile(file, []byte(text), 0o700))
}

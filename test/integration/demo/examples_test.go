//go:build integration

package demo

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

// example matches a block of commands, and the block with part of their output if one follows.
var example = regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```json\n(.*?)```)?")

func examples(t *testing.T, page string) [][]string {
	text, err := os.ReadFile(filepath.Join(harness.Root(), page))
	harness.Must(t, err)
	found := example.FindAllStringSubmatch(string(text), -1)
	if len(found) == 0 {
		t.Fatalf("%s has no examples", page)
	}
	return found
}

func TestTheAPIsExamples(t *testing.T) {
	t.Parallel()
	_, console := startDemo(t)
	admin, token, _ := strings.Cut(console, "/console/login#token=")
	script := `curl() { command curl -q --noproxy '*' --fail-with-body "$@"; }` + "\n"
	all := examples(t, "docs/api.md")
	for _, e := range all {
		script += strings.ReplaceAll(e[1], "http://127.0.0.1:8081", admin)
	}
	shell := exec.Command("bash", "-euc", script)
	shell.Dir, shell.Env = t.TempDir(), append(os.Environ(), "TOKEN="+token)
	out := harness.Output(t, shell)
	squeezed := func(s string) string { return strings.Join(strings.Fields(s), "") }
	for _, e := range all {
		if !strings.Contains(squeezed(out), squeezed(e[2])) {
			t.Errorf("%s did not print\n%s\nThe examples printed\n%s", e[1], e[2], out)
		}
	}
}

// The README's first example is `make demo` and `make test`. The packaging suite tries `go install`.
func TestTheREADMEsOwnSite(t *testing.T) {
	t.Parallel()
	lms := harness.StartLMS(t, harness.LoadWorld(t).LMSOptions())
	admin := harness.FreeAddress(t)
	commands := strings.NewReplacer("go install ./cmd/gateway\n", "", "http://127.0.0.1:8000", lms.URL).Replace(examples(t, "README.md")[1][1])
	env := append(os.Environ(), "BINARY="+harness.Binary(t), "GATEWAY_DATA_DIR="+t.TempDir(),
		"GATEWAY_PROXY_LISTEN=127.0.0.1:0", "GATEWAY_ADMIN_LISTEN="+admin, "GATEWAY_OPS_LISTEN=127.0.0.1:0")
	shell := func(script string) *exec.Cmd {
		cmd := exec.Command("bash", "-euc", `gateway() { if [ "$1" = serve ]; then exec "$BINARY" "$@"; fi; "$BINARY" "$@"; }`+"\n"+script)
		cmd.Env = env
		return cmd
	}
	var token string
	harness.Daemon(t, shell(commands), func(output string) bool {
		token = regexp.MustCompile(`cag_\w+`).FindString(output)
		return strings.Count(output, `"listening"`) == 3
	})
	signIn := harness.Do(t, harness.Request{Method: "POST", URL: "http://" + admin + "/console/login", ContentType: "application/x-www-form-urlencoded", Body: "token=" + token})
	harness.Equal(t, signIn.Header.Get("Location"), "/console/", "signing in with the printed token")
	report := harness.Output(t, shell(regexp.MustCompile(`(?m)^export .*\n`).FindString(commands)+"gateway doctor"))
	if !strings.Contains(report, "shadow") || !strings.Contains(report, "ok    database") {
		t.Errorf("doctor says:\n%s", report)
	}
}

//go:build integration

// Package apidocs_test runs the examples of docs/api.md, in order, with a real shell and curl.
package apidocs_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// example matches a block of commands, and the block with their output if one follows.
var example = regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```json\n(.*?)```)?")

func TestExamples(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(harness.Root(), "docs", "api.md"))
	if err != nil {
		t.Fatal(err)
	}
	lms := harness.StartLMS(t, harness.LoadWorld(t).LMSOptions())
	g := harness.Start(t, harness.Options{LMS: lms.URL})
	harness.Do(t, harness.Request{URL: g.Proxy + "/courses/course-v1:Blue+SQL+2020/about", Header: lms.Browser("ali")})

	script := `gateway() { "$BINARY" "$@"; }; curl() { command curl -q --noproxy '*' --fail-with-body "$@"; }` + "\n"
	examples := example.FindAllStringSubmatch(string(page), -1)
	for _, e := range examples {
		script += strings.ReplaceAll(e[1], "http://127.0.0.1:8081", g.Admin)
	}
	shell := exec.Command("bash", "-euc", script)
	shell.Env = append(g.Command().Env, "BINARY="+harness.Binary(t))
	out, err := shell.CombinedOutput()
	if err != nil || len(examples) == 0 {
		t.Fatalf("%d examples: %v\n%s", len(examples), err, out)
	}
	squeezed := func(s string) string { return strings.Join(strings.Fields(s), "") }
	for _, e := range examples {
		if !strings.Contains(squeezed(string(out)), squeezed(e[2])) {
			t.Errorf("%s did not print\n%s\nThe examples printed\n%s", e[1], e[2], out)
		}
	}
}

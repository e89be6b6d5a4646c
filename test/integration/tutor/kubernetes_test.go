//go:build integration

package tutor

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// k8s runs `tutor k8s` with no cluster, and a kubectl that records its calls and for which no pod becomes ready.
func (s site) k8s(t *testing.T, args ...string) (output, calls string, err error) {
	bin := t.TempDir()
	log := filepath.Join(bin, "calls")
	write(t, log, "")
	write(t, filepath.Join(bin, "kubectl"), "#!/bin/sh\n"+`echo "$@" >>"$CALLS"; [ "$1" != wait ]`)
	cmd := s.command("tutor", append([]string{"k8s"}, args...)...)
	cmd.Env = append(slices.DeleteFunc(cmd.Env, func(v string) bool { return strings.HasPrefix(v, "KUBERNETES_") }),
		"CALLS="+log, "PATH="+bin+":"+os.Getenv("PATH"), "KUBECONFIG="+filepath.Join(bin, "absent"))
	out, err := cmd.CombinedOutput()
	return string(out), read(t, log), err
}

func checkKubernetesLaunch(t *testing.T, other site) {
	s := render(t, other.venv, "")
	for _, args := range [][]string{{"launch", "--non-interactive"}, {"start"}, {"reboot"}} {
		if out, calls, err := s.k8s(t, args...); err == nil || calls != "" || !strings.Contains(out, "tutor images push "+name) {
			t.Errorf("%v with the default image: got %v after the calls %q\n%s", args, err, calls, out)
		}
	}
	if out, calls, err := s.k8s(t, "stop"); err != nil || !strings.HasPrefix(calls, "delete") {
		t.Errorf("stop with the default image: got %v after the calls %q\n%s", err, calls, out)
	}
	config := filepath.Join(s.root, "config.yml")
	write(t, config, read(t, config)+"COURSE_ACCESS_GATEWAY_DOCKER_IMAGE: registry.example.com/unpushed:1\n")
	out, calls, err := s.k8s(t, "launch", "--non-interactive")
	if err == nil || !strings.Contains(calls, "apply --kustomize") || !strings.Contains(out, "Check that you have pushed registry.example.com/unpushed:1") {
		t.Errorf("a launch whose gateway never starts: got %v after the calls %q\n%s", err, calls, out)
	}
}

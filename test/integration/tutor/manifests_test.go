//go:build integration

package tutor

import (
	"maps"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v3"

	"course-access-gateway/internal/config"
	"course-access-gateway/test/harness"
)

type service struct {
	Image       string
	PullPolicy  string `yaml:"pull_policy"`
	Volumes     []string
	Ports       []string
	Environment map[string]string
	DependsOn   []string `yaml:"depends_on"`
}

func (s site) compose(t *testing.T) map[string]service {
	return documents[struct{ Services map[string]service }](t, s.path("local/docker-compose.prod.yml"))[0].Services
}

// environment is what compose gives the gateway's container.
func (s site) environment(t *testing.T) map[string]string {
	env := s.compose(t)[name].Environment
	for key, value := range env {
		if strings.Contains(strings.ReplaceAll(value, "$$", ""), "$") {
			t.Errorf("compose would interpolate %s: %s", key, value)
		}
		env[key] = strings.ReplaceAll(value, "$$", "$")
	}
	return env
}

func entries(env map[string]string) (all []string) {
	for key, value := range env {
		all = append(all, key+"="+value)
	}
	return all
}

type resource struct {
	Kind       string
	Metadata   struct{ Name string }
	StringData map[string]string `yaml:"stringData"`
	Spec       struct {
		MaxUnavailable int `yaml:"maxUnavailable"`
		Selector       map[string]any
		Type           string
		Ports          []struct{ Port int }
		Template       struct {
			Spec struct {
				Containers []struct{ Env []struct{ Name string } }
				Spread     []struct {
					Key       string         `yaml:"topologyKey"`
					Otherwise string         `yaml:"whenUnsatisfiable"`
					Selector  map[string]any `yaml:"labelSelector"`
				} `yaml:"topologySpreadConstraints"`
			}
		}
	}
}

// validate checks both kinds of output against their schemas and each other, and returns the gateway's
// settings and its Kubernetes resources.
func (s site) validate(t *testing.T) (config.Config, []string) {
	harness.Output(t, s.command("check-jsonschema", "--builtin-schema", "vendor.compose-spec", s.path("local/docker-compose.prod.yml")))

	services := s.compose(t)
	for _, dependency := range services[name].DependsOn {
		if services[dependency].Image == "" {
			t.Errorf("the gateway depends on %s, which does not exist", dependency)
		}
	}
	if ports := append(services[name].Ports, services[name+"-postgres"].Ports...); len(ports) > 0 {
		t.Errorf("compose publishes %v", ports)
	}

	env := s.environment(t)
	ours := map[string]resource{}
	var text []byte
	for _, file := range []string{"k8s/deployments.yml", "k8s/services.yml", "k8s/volumes.yml"} {
		for _, doc := range documents[yaml.Node](t, s.path(file)) {
			var r resource
			harness.Must(t, doc.Decode(&r))
			if suffix, found := strings.CutPrefix(r.Metadata.Name, name); found {
				ours[r.Kind+suffix] = r
				own, err := yaml.Marshal(&doc)
				harness.Must(t, err)
				text = slices.Concat(text, []byte("---\n"), own)
			}
		}
	}
	file := filepath.Join(t.TempDir(), "ours.yml")
	write(t, file, string(text))
	if out := harness.Output(t, s.command("kubernetes-validate", "--strict", file)); strings.Count(out, "passed for resource") != len(ours) {
		t.Errorf("kubernetes-validate did not pass all %d resources:\n%s", len(ours), out)
	}
	pod := map[string]string{}
	for _, variable := range ours["Deployment"].Spec.Template.Spec.Containers[0].Env {
		pod[variable.Name] = ours["Secret"].StringData[variable.Name]
	}
	inPod, err := config.Load("", entries(pod))
	harness.Must(t, err)
	delete(pod, "GATEWAY_PROXY_TRUSTED_PROXIES")
	if diff := cmp.Diff(env, pod); diff != "" {
		t.Errorf("the settings differ (-compose +Kubernetes):\n%s", diff)
	}
	if spec := ours["Service"].Spec; spec.Type != "ClusterIP" || !slices.Equal(spec.Ports, []struct{ Port int }{{8080}, {8081}}) {
		t.Errorf("the Service is %+v, want the proxy and admin ports inside the cluster", spec)
	}
	cfg, err := config.Load("", entries(env))
	harness.Must(t, err)
	for _, network := range append(cfg.Proxy.TrustedProxies, netip.MustParsePrefix("100.64.0.0/10")) {
		if !slices.Contains(inPod.Proxy.TrustedProxies, network) {
			t.Errorf("on Kubernetes, %s is not trusted", network)
		}
	}
	deployment, budget := ours["Deployment"].Spec, ours["PodDisruptionBudget"].Spec
	if budget.MaxUnavailable != 1 || !cmp.Equal(budget.Selector, deployment.Selector) {
		t.Errorf("the disruption budget is %+v", budget)
	}
	if spread := deployment.Template.Spec.Spread; len(spread) != 1 || spread[0].Key != "kubernetes.io/hostname" ||
		spread[0].Otherwise != "DoNotSchedule" || !cmp.Equal(spread[0].Selector, deployment.Selector) {
		t.Errorf("the replicas are spread by %+v", spread)
	}
	return cfg, slices.Sorted(maps.Keys(ours))
}

// docker runs Tutor with a docker that only records its calls, and returns them.
func (s site) docker(t *testing.T, args ...string) (calls [][]string) {
	log := filepath.Join(t.TempDir(), "calls")
	write(t, log, "")
	cmd := s.command("tutor", args...)
	bin := t.TempDir()
	write(t, filepath.Join(bin, "docker"), "#!/bin/sh\n"+`printf '%s\0' "$@" END >>"$CALLS"; echo '[]'`)
	cmd.Env = append(cmd.Env, "CALLS="+log, "PATH="+bin+":"+os.Getenv("PATH"))
	harness.Output(t, cmd)
	for call := range strings.SplitSeq(read(t, log), "\x00END\x00") {
		if call != "" {
			calls = append(calls, strings.Split(call, "\x00"))
		}
	}
	return calls
}

func checkStockManifests(t *testing.T, s site) {
	cfg, resources := s.validate(t)
	want := []string{"Deployment", "Deployment-postgres", "PersistentVolumeClaim-postgres", "PodDisruptionBudget", "Secret", "Secret-postgres", "Service", "Service-postgres"}
	if !slices.Equal(resources, want) {
		t.Errorf("got resources %v, want %v", resources, want)
	}
	if policy := s.compose(t)[name].PullPolicy; policy != "never" {
		t.Errorf("the default image, which is published nowhere, has the pull policy %q", policy)
	}
	// Where released sites have their data. From 18 on, the image refuses that mount unless PGDATA names it.
	postgres := s.compose(t)[name+"-postgres"]
	if data := "/var/lib/postgresql/data"; postgres.Environment["PGDATA"] != data || !slices.Equal(postgres.Volumes, []string{"../../data/" + name + "-postgres:" + data + ":z"}) {
		t.Errorf("Postgres is %+v", postgres)
	}
	harness.Equal(t, cfg.ForceMode, "", "force_mode")
	password := postgres.Environment["POSTGRES_PASSWORD"]
	if cfg.Mode != "shadow" || len(password) != 32 || !strings.Contains(cfg.Database.URL, ":"+password+"@"+name+"-postgres/") {
		t.Errorf("got mode %s, and database %s for the password %s", cfg.Mode, cfg.Database.URL, password)
	}
	saved := site{s.venv, t.TempDir()}
	write(t, filepath.Join(saved.root, "config.yml"), read(t, filepath.Join(s.root, "config.yml")))
	harness.Output(t, saved.command("tutor", "config", "save"))
	for _, secret := range []string{password, cfg.Admin.OAuthClientSecret, cfg.Directory.ClientSecret} {
		if strings.Count(read(t, filepath.Join(saved.root, "config.yml")), secret) != 1 {
			t.Errorf("a later save does not keep the secret %q once", secret)
		}
	}

	// The image is built from the package's own copy of the source, which must be whole.
	call := s.docker(t, "images", "build", name)[0]
	source := call[len(call)-1]
	if !slices.Contains(call, "--tag="+s.compose(t)[name].Image) || !strings.HasPrefix(source, s.venv) {
		t.Fatalf("docker got %q", call)
	}
	for line := range strings.Lines(read(t, filepath.Join(source, "Dockerfile"))) {
		if words := strings.Fields(line); len(words) > 2 && words[0] == "COPY" && !strings.HasPrefix(words[1], "--") {
			_, err := os.Stat(filepath.Join(source, words[1]))
			harness.Must(t, err)
		}
	}
	list := exec.Command("go", "list", "-deps", "./cmd/gateway") // fails on a missing package or embedded file
	list.Dir = source
	harness.Output(t, list)
}

func checkCustomSettings(t *testing.T, other site) {
	s := render(t, other.venv, `ENABLE_HTTPS: true
COURSE_ACCESS_GATEWAY_MODE: off
COURSE_ACCESS_GATEWAY_FORCE_MODE: off
COURSE_ACCESS_GATEWAY_HOST: groups.example.com
COURSE_ACCESS_GATEWAY_DOCKER_IMAGE: registry.example.com/gateway:7
COURSE_ACCESS_GATEWAY_DATABASE_URL: postgres://u:p$x@db.example.com/gw?sslmode=require&application_name=gw
COURSE_ACCESS_GATEWAY_MYSQL_PASSWORD: "a@b/c'$"
COURSE_ACCESS_GATEWAY_SETTINGS:
  cache.size: 1MiB
  proxy: {guard_assets: true, routes: [{path: "/x/{course}"}]}
`)
	cfg, resources := s.validate(t)
	harness.Equal(t, cfg.ForceMode, "off", "force_mode")
	got := []any{cfg.Mode, cfg.LMS.PublicURL, cfg.Admin.PublicURL, cfg.Database.URL, cfg.Directory.MySQLURL, cfg.Cache.Size,
		cfg.Proxy.GuardAssets, cfg.Proxy.Routes, resources, s.compose(t)[name+"-postgres"].Image, s.compose(t)[name].PullPolicy}
	want := []any{"off", "https://learn.example.com", "https://groups.example.com", "postgres://u:p$x@db.example.com/gw?sslmode=require&application_name=gw",
		"mysql://course_access_gateway:a%40b%2Fc%27%24@mysql:3306/openedx", config.Bytes(1 << 20),
		true, []config.Route{{Path: "/x/{course}", Action: "course.see_exists"}}, []string{"Deployment", "PodDisruptionBudget", "Secret", "Service"}, "", ""}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if other.environment(t)["GATEWAY_ADMIN_OAUTH_CLIENT_SECRET"] == cfg.Admin.OAuthClientSecret {
		t.Error("two sites have the same secret")
	}
	if calls := s.docker(t, "images", "pull", name); !slices.Equal(calls[0], []string{"pull", "registry.example.com/gateway:7"}) {
		t.Errorf("docker got %q", calls)
	}
	harness.Output(t, exec.Command("caddy", "adapt", "--config", s.path("apps/caddy/Caddyfile")))

	out, err := s.command("tutor", "config", "save", "--set", "COURSE_ACCESS_GATEWAY_MODE=enforcing").CombinedOutput()
	if err == nil || !strings.Contains(string(out), "use one of shadow, enforce, off") {
		t.Errorf("a misspelt mode: got %v\n%.500s", err, out)
	}
}

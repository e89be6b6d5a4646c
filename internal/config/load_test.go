package config

import (
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding/unicode"
)

func load(t *testing.T, text string, environ ...string) (Config, error) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "gateway.yaml")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(file, environ)
}

func wantConfig(t *testing.T, want Config, text string, environ ...string) {
	t.Helper()
	got, err := load(t, text, environ...)
	if err != nil {
		t.Fatalf("%q with %q: %v", text, environ, err)
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Prefix{}), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%q with %q (-want +got):\n%s", text, environ, diff)
	}
}

// defaults is the result of an empty file.
func defaults(t *testing.T) Config {
	t.Setenv("XDG_DATA_HOME", "/data")
	c := Default()
	c.DataDir = "/data/course-access-gateway"
	return c
}

const minimal = `# Où est la porte ?
mode: shadow
lms:      { url: "http://lms:8000" }
database: { url: "postgres://gateway@db/gateway" }
proxy:    { listen: "127.0.0.1:18080" }
admin:    { listen: "127.0.0.1:18081" }
ops:      { listen: "127.0.0.1:19090" }
`

func TestMinimalFileInEveryForm(t *testing.T) {
	want := Default()
	want.Mode, want.LMS.URL, want.Database.URL = "shadow", "http://lms:8000", "postgres://gateway@db/gateway"
	want.Proxy.Listen, want.Admin.Listen, want.Ops.Listen = "127.0.0.1:18080", "127.0.0.1:18081", "127.0.0.1:19090"
	asJSON := "{\n\t" + `"mode": "shadow", "lms": {"url": "http:\/\/lms:8000\/"}, "database": {"url": "postgres://gateway@db/gateway"},
	"proxy": {"listen": "127.0.0.1:18080"}, "admin": {"listen":"127.0.0.1:18081"}, "ops": {"listen": "127.0.0.1:19090"}, "cache": null}`
	for _, text := range []string{minimal, asJSON, "---\n" + minimal + "---\n", strings.Replace(minimal, "shadow", "Shadow", 1)} {
		wantConfig(t, want, text)
		wantConfig(t, want, "\ufeff"+strings.ReplaceAll(text, "\n", "\r\n"))
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			wide, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
			wantConfig(t, want, wide)
		}
	}
	wantConfig(t, want, "", "GATEWAY_MODE=shadow", "GATEWAY_LMS_URL=http://lms:8000", "GATEWAY_DATABASE_URL=postgres://gateway@db/gateway\n",
		"GATEWAY_PROXY_LISTEN=127.0.0.1:18080", "GATEWAY_ADMIN_LISTEN=127.0.0.1:18081", "GATEWAY_OPS_LISTEN=127.0.0.1:19090")
}

func TestEmptyFiles(t *testing.T) {
	for _, text := range []string{"", "# nothing\n", "---\n", "{}", "lms:\nmode:\n"} {
		wantConfig(t, defaults(t), text)
	}
}

func TestEveryDefaultIsValid(t *testing.T) {
	l := &loader{}
	l.defaults(reflect.ValueOf(&Config{}).Elem())
	l.defaults(reflect.ValueOf(&Route{}).Elem())
	if len(l.faults) > 0 {
		t.Error(l.faults)
	}
}

func TestValuesOfEveryType(t *testing.T) {
	want := defaults(t)
	want.Mode, want.LMS.KeepAlive, want.LMS.APIKey, want.Proxy.GuardAssets = "off", false, "007", true
	want.Cache.Size, want.Cache.MaxStale, want.Database.MaxConnections = 128<<20, 90*time.Second, 3
	want.Proxy.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("192.0.2.1/32"), netip.MustParsePrefix("2001:db8::/32")}
	want.Proxy.Exempt = []string{"/a/*", "/b/{course}"}
	want.Proxy.Routes = []Route{{Path: "/x/{course}/", Action: "course.see_exists"}, {Path: "/y", Methods: []string{"POST"}, Field: "id", Action: "course.enroll"}}
	routes := `[{path: "/x/{course}/"}, {path: /y, methods: POST, field: id, action: course.enroll}]`
	wantConfig(t, want, `
mode: off
lms: {keep_alive: no, api_key: 007}
cache: {size: 128 MiB, max_stale: 1m30s}
database: {max_connections: 3.0}
proxy:
  guard_assets: True
  trusted_proxies: [192.0.2.1, "2001:db8::/32"]
  exempt:
    - /a/*
    - /b/{course}
  routes: `+routes)
	wantConfig(t, want, "", "GATEWAY_MODE=off", "GATEWAY_LMS_KEEP_ALIVE=false", "GATEWAY_LMS_API_KEY=007", "GATEWAY_CACHE_SIZE=134217728",
		"GATEWAY_CACHE_MAX_STALE=90s", "GATEWAY_DATABASE_MAX_CONNECTIONS=3", "GATEWAY_PROXY_GUARD_ASSETS=1",
		"GATEWAY_PROXY_TRUSTED_PROXIES=192.0.2.1, 2001:db8::/32, ", `GATEWAY_PROXY_EXEMPT=["/a/*", "/b/{course}"]`, "GATEWAY_PROXY_ROUTES="+routes)
}

func TestJSONKeepsBackslashes(t *testing.T) {
	want := defaults(t)
	want.LMS.APIKey = `a\/b/`
	wantConfig(t, want, `{"lms": {"api_key": "a\\/b\/"}}`)
}

func TestEnvironmentOutranksTheFile(t *testing.T) {
	want := defaults(t)
	want.Mode, want.LogLevel, want.Proxy.TrustedProxies = "off", "warn", nil
	wantConfig(t, want, "{mode: shadow, log_level: warn}", "GATEWAY_MODE=enforce", "GATEWAY_MODE=off", "GATEWAY_LOG_LEVEL=", "GATEWAY_PROXY_TRUSTED_PROXIES=[]")
}

func TestOtherProgramsVariablesAreIgnored(t *testing.T) {
	environ := []string{"GATEWAY_CONFIG=x", "GATEWAY_INTERFACE=CGI/1.1"}
	for _, service := range []string{"GATEWAY", "GATEWAY_ADMIN", "GATEWAY_DATABASE", "GATEWAY_OPS_METRICS"} {
		for _, link := range []string{"_SERVICE_HOST=192.0.2.1", "_SERVICE_PORT=80", "_SERVICE_PORT_HTTP=80", "_PORT=tcp://192.0.2.1:80",
			"_PORT_80_TCP=tcp://192.0.2.1:80", "_PORT_80_TCP_PROTO=tcp", "_PORT_80_TCP_PORT=80", "_PORT_80_TCP_ADDR=192.0.2.1"} {
			environ = append(environ, service+link)
		}
	}
	wantConfig(t, defaults(t), "", environ...)
}

func TestDataDir(t *testing.T) {
	t.Setenv("XDG_DATA_HOME", "")
	t.Setenv("HOME", "/home/ada")
	for text, want := range map[string]string{"": "/home/ada/.local/share/course-access-gateway", "data_dir: ~/gw": "/home/ada/gw", "data_dir: gw": "gw"} {
		if got, err := load(t, text); err != nil || got.DataDir != want {
			t.Errorf("%q: got %q, %v; want %q", text, got.DataDir, err, want)
		}
	}
	t.Setenv("HOME", "")
	if _, err := load(t, ""); err == nil || !strings.Contains(err.Error(), "data_dir: ") {
		t.Errorf("without a home: got %v", err)
	}
	if _, err := load(t, minimal); err != nil {
		t.Errorf("database.url needs no home: %v", err)
	}
}

func TestEveryFaultAtOnce(t *testing.T) {
	_, err := load(t, `mode: enforcing
colour: blue
lms.url: http://lms
lms: {url: "http://ada:hunter2@lms/path", public_url: "https://lms:99999", timeout: 30, keep_alive: maybe, session_cookie: a b, uri: x}
database: {url: "postgres://ada:hunter2%@db/x", max_connections: 0, download_mirror: "ftp://ada:hunter2@mirror"}
proxy:
  listen: 8080
  trusted_proxies: [192.0.2.0/33]
  exempt: [relative, null]
  routes: [{field: id}, {path: /x}, {path: "/{curse}", field: id, action: load}]
admin: {listen: ":9090", tls_cert: c.pem, oauth_client_secret: hunter2}
ops: 9090
cache: {size: [1], size: 1, identity_ttl: 0s, max_stale: 10ms}
directory: {mysql_url: "mysql://ada:hunter2@db"}
`, "GATEWAY_LOG_LEVEL=loud", "GATEWAY_LMS_HOST=hunter2", "GATEWAY_PROXY_PORT=8080", "GATEWAY_PROXY_MAX_BODY=big")
	if err == nil {
		t.Fatal("no error")
	}
	remedies := [][2]string{
		{"mode", "use one of enforce, shadow, off"},
		{"colour", "unknown key on line 2: remove it, or use one of mode, "},
		{"lms.url", "nest it, as lms: {url: ...}"},
		{"lms.url", "use a scheme and a host alone"},
		{"lms.public_url", "use a scheme and a host alone"},
		{"lms.timeout", "such as 30s"},
		{"lms.keep_alive", "use true or false"},
		{"lms.session_cookie", "use one word"},
		{"lms.uri", "unknown key on line 4: remove it, or use one of url, "},
		{"database.url", "percent-encoded"},
		{"database.max_connections", "a whole number from 1"},
		{"database.download_mirror", "use an http"},
		{"proxy.listen", "use host:port"},
		{"proxy.trusted_proxies[0]", "an address or a network"},
		{"proxy.exempt[0]", "starts with /"},
		{"proxy.exempt[1]", "remove it"},
		{"proxy.routes[0].path", "add it"},
		{"proxy.routes[2].path", "{course}, {usage} and *"},
		{"proxy.routes[2].action", "use one of course.enroll"},
		{"ops", "such as listen: ..."},
		{"cache.size", "write one value"},
		{"cache.size", "keep one"},
		{"cache.identity_ttl", "above zero"},
		{"directory.mysql_url", "use mysql://"},
		{"log_level (GATEWAY_LOG_LEVEL)", "use one of debug"},
		{"proxy.max_body (GATEWAY_PROXY_MAX_BODY)", "such as 512KiB"},
		{"GATEWAY_LMS_HOST", "unknown variable"},
		{"GATEWAY_PROXY_PORT", "unknown variable"},
		{"admin.tls_cert", "set both or neither"},
		{"admin.oauth_client_id", "set both or neither"},
		{"ops.listen", "give each its own port"},
		{"cache.max_stale", "use 1s or more"},
		{"proxy.routes[1]", "where the course is"},
	}
	lines := strings.Split(err.Error(), "\n  ")[1:]
	if len(lines) != len(remedies) {
		t.Fatalf("got %d faults, want %d: %v", len(lines), len(remedies), err)
	}
	for i, want := range remedies {
		if !strings.HasPrefix(lines[i], want[0]+": ") || !strings.Contains(lines[i], want[1]) || strings.Contains(lines[i], "hunter2") {
			t.Errorf("got %q, want the key %s, the remedy %q and no password", lines[i], want[0], want[1])
		}
	}
}

func TestTheLMSIsNotTheGateway(t *testing.T) {
	for pair, loop := range map[[2]string]bool{
		{"127.0.0.1:8080", "http://localhost:8080/"}: true,
		{":8080", "http://127.0.0.1:8080"}:           true,
		{"0.0.0.0:8080", "http://[::1]:8080"}:        true,
		{":8080", "http://lms:8080"}:                 false,
		{"127.0.0.2:8080", "http://127.0.0.1:8080"}:  false,
	} {
		_, err := load(t, minimal, "GATEWAY_PROXY_LISTEN="+pair[0], "GATEWAY_LMS_URL="+pair[1])
		if (err != nil) != loop {
			t.Errorf("%q: got %v, want a fault: %t", pair, err, loop)
		}
	}
}

func TestUnreadableFiles(t *testing.T) {
	for text, want := range map[string]string{
		"mode: off\n# O\xf9\n":          "line 2 is not UTF-8",
		"m\x00o\x00":                    "line 1 is not UTF-8",
		"lms:\n\turl: x\n":              "line 2 is indented with a tab",
		"mode:\u00a0off\nlms: {}\n":     "line 1 has a no-break space",
		"```yaml\nmode: off\n```\n":     "line 1 is neither YAML nor JSON",
		"mode: off\n---\nmode: off\n":   "line 3 starts a second document",
		"mode: off\n---\n---\nmode: [x": "line",
		"- mode":                        "must hold keys and values",
		strings.Repeat("#", maxFile+1):  "larger than 1 MiB",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
	if _, err := Load("absent.yaml", nil); err == nil || !strings.Contains(err.Error(), "absent.yaml") {
		t.Errorf("a missing file: got %v", err)
	}
}

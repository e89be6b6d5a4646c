//go:build integration

package packaging

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"course-access-gateway/test/harness"
)

func TestNginx(t *testing.T) {
	t.Parallel()
	site := harness.StartSite(t, harness.Options{})
	dir := t.TempDir()

	issuer := httptest.NewTLSServer(nil) // its certificate covers *.example.com
	defer issuer.Close()
	key, err := x509.MarshalPKCS8PrivateKey(issuer.TLS.Certificates[0].PrivateKey)
	harness.Must(t, err)
	harness.Must(t, os.WriteFile(filepath.Join(dir, "privkey.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	harness.Must(t, os.WriteFile(filepath.Join(dir, "fullchain.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw}), 0o600))

	plain, secure := harness.FreeAddress(t), harness.FreeAddress(t)
	example := shipped(t, "nginx/course-access-gateway.conf", dir, "listen 80", "listen "+plain, "listen 443", "listen "+secure, "/etc/ssl/example.com", dir,
		"127.0.0.1:8080", strings.TrimPrefix(site.Proxy, "http://"), "http://127.0.0.1:8081", site.Admin)
	conf := "daemon off; master_process off; pid pid; events {} http { access_log off; include " + example + ";"
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		conf += kind + "_temp_path " + kind + ";"
	}
	harness.Must(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(conf+"}"), 0o600))
	nginx, _ := exec.LookPath("nginx")
	harness.Daemon(t, exec.Command(cmp.Or(nginx, "/usr/sbin/nginx"), "-p", dir, "-c", "nginx.conf", "-e", "stderr"), func(string) bool {
		got, err := harness.Try(harness.Request{URL: "http://" + plain + "/courses", Host: "learn.example.com"})
		return err == nil && got.Header.Get("Location") == "https://learn.example.com/courses"
	})

	transport := issuer.Client().Transport.(*http.Transport)
	transport.TLSClientConfig = &tls.Config{RootCAs: transport.TLSClientConfig.RootCAs, ServerName: "example.com"}
	about := "/courses/" + harness.Private + "/about"
	for _, c := range []struct {
		host, path, user string
		status           int
		body             string
	}{
		{"learn", "/.well-known/course-access-gateway", "", 200, "course-access-gateway"},
		{"learn", about, harness.Outsider, 404, ""},
		{"access", harness.API + "course-access-groups/", "", 401, "credentials"},
		{"access", "/scim/v2/Users", "", 401, "scim:api:messages:2.0:Error"},
		{"learn", about, harness.Member, 200, harness.Private},
	} {
		req, err := http.NewRequest(http.MethodGet, "https://"+secure+c.path, nil)
		harness.Must(t, err)
		req.Host, req.Header = c.host+".example.com", site.LMS.Browser(c.user)
		req.Header.Set("X-Forwarded-For", "192.0.2.1")
		if c.user == "" { // the stand-in LMS has Tutor's limit of 8 KiB, and these requests do not reach it
			req.Header.Set("Cookie", "edx-user-info="+strings.Repeat("x", 40<<10))
		}
		resp, err := transport.RoundTrip(req)
		harness.Must(t, err)
		body, _ := io.ReadAll(resp.Body)
		harness.Must(t, resp.Body.Close())
		if resp.StatusCode != c.status || !strings.Contains(string(body), c.body) {
			t.Errorf("%+v: got %d %.200s", c, resp.StatusCode, body)
		}
	}
	requests := site.LMS.Requests()
	last := requests[len(requests)-1]
	_, port, _ := net.SplitHostPort(secure)
	if h := last.Header; last.Path != about || last.Host != "learn.example.com" || h.Get("X-Forwarded-Proto") != "https" ||
		h.Get("X-Forwarded-Port") != port || strings.Contains(h.Get("X-Forwarded-For"), "192.0.2.1") {
		t.Errorf("the LMS received %+v", last)
	}
}

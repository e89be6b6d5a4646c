package resilience_test

import (
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"course-access-gateway/internal/localpg/pgtest"
	h "course-access-gateway/test/harness"
)

// issue returns a certificate for 127.0.0.1 and its key, in PEM.
func issue(t *testing.T, serial int64) (cert, key []byte) {
	public, secret, err := ed25519.GenerateKey(nil)
	h.Must(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(serial), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	cert, err = x509.CreateCertificate(nil, template, template, public, secret)
	h.Must(t, err)
	key, err = x509.MarshalPKCS8PrivateKey(secret)
	h.Must(t, err)
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})
}

func TestARenewalNeedsNoRestartAndSIGHUPStopsNothing(t *testing.T) {
	t.Parallel()
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	oldCert, oldKey := issue(t, 1)
	newCert, newKey := issue(t, 2)
	h.Must(t, os.WriteFile(certFile, oldCert, 0o600))
	h.Must(t, os.WriteFile(keyFile, oldKey, 0o600))
	g := h.Start(t, h.Options{Env: []string{"GATEWAY_ADMIN_TLS_CERT=" + certFile, "GATEWAY_ADMIN_TLS_KEY=" + keyFile}})
	served := func(when string, cert []byte) {
		t.Helper()
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(cert)
		conn, err := tls.Dial("tcp", strings.TrimPrefix(g.Admin, "http://"), &tls.Config{RootCAs: roots})
		if err != nil {
			t.Fatalf("%s: %v", when, err)
		}
		h.Must(t, conn.Close())
	}
	served("at first", oldCert)
	h.Must(t, syscall.Kill(g.Pid(), syscall.SIGHUP))
	h.Must(t, os.WriteFile(certFile, newCert, 0o600))
	served("while the files do not match", oldCert)
	h.Must(t, os.Remove(keyFile))
	served("while the key is missing", oldCert)
	h.Must(t, os.WriteFile(keyFile, newKey, 0o600))
	served("after the renewal", newCert)
	h.Eventually(t, "the log tells of it", func() bool { return strings.Contains(g.Logs(), "using a new certificate") })
	h.Equal(t, strings.Count(g.Logs(), "keeping the old one"), 1, "warnings")
	h.Equal(t, g.MustRun("--version"), g.MustRun("version"), "--version")
	h.Equal(t, h.Do(t, h.Request{URL: g.Ops + "/readyz"}).Body, "ok\n", "readiness after SIGHUP")
	h.Equal(t, g.Stop(), 0, "exit code")
}

func TestAHostedDatabaseKeepsTrigramsInASchemaOfItsOwn(t *testing.T) {
	t.Parallel()
	database := pgtest.URL(t)
	provider := connect(t, database)
	execute(t, provider, `CREATE SCHEMA "Extensions"; CREATE EXTENSION pg_trgm SCHEMA "Extensions";
		CREATE ROLE tenant LOGIN PASSWORD 'tenant'; GRANT CREATE ON SCHEMA public TO tenant`)
	options := h.Options{Database: database + "&user=tenant&password=tenant"}
	for _, command := range []string{"doctor", "serve", "doctor"} {
		stdout, stderr, err := h.New(t, options).Run(command)
		if err == nil || !strings.Contains(stdout+stderr, `GRANT USAGE ON SCHEMA "Extensions"`) {
			t.Errorf("%s without the use of that schema: got %v\n%s%s", command, err, stdout, stderr)
		}
	}
	execute(t, provider, `GRANT USAGE ON SCHEMA "Extensions" TO tenant`)
	s := startSite(t, options)
	s.admin.Join(1)
	h.Equal(t, s.about(s.Gateway, s.browser(1)), 200, "a member")
	found := h.Do(t, s.admin.Request(http.MethodGet, "users/?search=learner17", ""))
	h.Equal(t, strings.Contains(found.Body, "learner17@acme.example"), true, "a search finds its user")
	h.Equal(t, h.Query(t, database, `SELECT DISTINCT schemaname FROM pg_tables WHERE tableowner = 'tenant'`), "public", "the schemas with tables of ours")
}

func TestDoctorNoticesAWebServerThatIsNotTrusted(t *testing.T) {
	t.Parallel()
	web := httptest.NewUnstartedServer(nil)
	defer web.Close()
	g := h.Start(t, h.Options{Env: []string{"GATEWAY_PROXY_TRUSTED_PROXIES=10.0.0.0/8", "GATEWAY_LMS_PUBLIC_URL=http://" + web.Listener.Addr().String()}})
	gateway, err := url.Parse(g.Proxy)
	h.Must(t, err)
	web.Config.Handler = httputil.NewSingleHostReverseProxy(gateway)
	web.Start()
	if report, _, _ := g.Run("doctor"); !strings.Contains(report, "FAIL  forwarding") || !strings.Contains(report, "proxy.trusted_proxies") {
		t.Errorf("doctor says:\n%s", report)
	}
	h.Eventually(t, "the log has the address", func() bool { return strings.Contains(g.Logs(), `"untrusted proxy","address":"127.0.0.1"`) })
}

package resilience_test

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	h "course-access-gateway/test/harness"
)

func TestShutdownDrainsRequestsInFlight(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		timeout  string
		finishes bool
	}{"in time": {"80s", true}, "too slow": {"200ms", false}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			arrived, finish := make(chan struct{}), make(chan struct{})
			lms := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path != "/slow" {
					http.NotFound(w, r)
					return
				}
				close(arrived)
				select {
				case <-finish:
				case <-r.Context().Done():
				}
			}))
			t.Cleanup(lms.Close)
			g := h.Start(t, h.Options{LMS: lms.URL, Env: []string{"GATEWAY_SHUTDOWN_TIMEOUT=" + c.timeout}})
			result := make(chan int)
			go func() { result <- status(h.Request{URL: g.Proxy + "/slow"}) }()
			<-arrived
			h.Must(t, syscall.Kill(g.Pid(), syscall.SIGTERM))
			if c.finishes {
				h.Eventually(t, "the port closes", func() bool { return status(h.Request{URL: g.Proxy + "/other"}) == 0 })
				h.Equal(t, h.Do(t, h.Request{URL: g.Ops + "/readyz"}).Status, 503, "readiness while draining")
				h.Equal(t, h.Do(t, h.Request{URL: g.Ops + "/healthz"}).Status, 200, "liveness while draining")
				close(finish)
			}
			h.Equal(t, <-result == 200, c.finishes, "the request in flight was answered")
			h.Equal(t, g.Wait(), 0, "exit code")
			h.Equal(t, strings.Contains(g.Logs(), "outlasted shutdown_timeout"), !c.finishes, "the log says that requests were cut off")
		})
	}
}

// Two waits of ten seconds run side by side here: for headers, and for the database at start.
func TestPortsOfAReplicaThatNeverReachesPostgres(t *testing.T) {
	t.Parallel()
	const large = 24 << 20
	lms := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n, _ := io.Copy(io.Discard, r.Body)
		_, _ = io.WriteString(w, strings.Repeat("y", int(n)))
	}))
	t.Cleanup(lms.Close)
	g := h.Start(t, h.Options{LMS: lms.URL, Database: "postgres://gateway@" + h.FreeAddress(t) + "/none"})

	var silent []net.Conn
	for _, port := range []string{g.Proxy, g.Admin, g.Ops} {
		conn, err := net.Dial("tcp", strings.TrimPrefix(port, "http://"))
		h.Must(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		_, err = io.WriteString(conn, "GET / HTTP/1.1\r\nHost: a\r\n")
		h.Must(t, err)
		silent = append(silent, conn)
		h.Equal(t, h.Raw(t, port, "GET / HTTP/1.1\r\nHost: a\r\nX: "+strings.Repeat("x", 100<<10)+"\r\n\r\n").Status, 431, "huge headers")
	}
	echo := h.Do(t, h.Request{Method: http.MethodPost, URL: g.Proxy + "/upload", Body: strings.Repeat("x", large)})
	h.Equal(t, len(echo.Body), large, "a large upload and download")
	for _, conn := range silent {
		h.Must(t, conn.SetReadDeadline(time.Now().Add(h.Patience)))
		if _, err := io.Copy(io.Discard, conn); os.IsTimeout(err) {
			t.Errorf("%s keeps a connection whose headers never end", conn.RemoteAddr())
		}
	}
	h.Eventually(t, "it takes traffic, as there may be no other", func() bool { return h.Do(t, h.Request{URL: g.Ops + "/readyz"}).Status == 200 })
	h.Equal(t, g.Stop(), 0, "exit code")
}

func TestTheAdminPortServesTLS(t *testing.T) {
	t.Parallel()
	// httptest has a certificate for 127.0.0.1, and a client that trusts it.
	lender := httptest.NewTLSServer(nil)
	defer lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	h.Must(t, err)
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	h.Must(t, os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), 0o600))
	g := h.New(t, h.Options{Env: []string{"GATEWAY_ADMIN_TLS_CERT=" + certFile, "GATEWAY_ADMIN_TLS_KEY=" + keyFile}})
	if _, stderr, err := g.Run("serve"); err == nil || !strings.Contains(stderr, "admin.tls_key") {
		t.Errorf("without the key file: got %v, %q", err, stderr)
	}

	h.Must(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	g.Start()
	address := strings.TrimPrefix(g.Admin, "http://")
	resp, err := lender.Client().Get(fmt.Sprintf("https://%s%smemberships/", address, h.API))
	h.Must(t, err)
	h.Must(t, resp.Body.Close())
	h.Equal(t, resp.StatusCode, 401, "over TLS, without a token")
	h.Equal(t, h.Raw(t, g.Admin, "GET / HTTP/1.1\r\nHost: a\r\n\r\n").Status, 400, "without TLS")
}

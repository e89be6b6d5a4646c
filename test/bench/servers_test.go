package bench

import (
	"bufio"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	h "course-access-gateway/test/harness"
)

const (
	groups      = 10
	listedCount = 100 // courses in the upstream's list and search, of which a learner sees a tenth
)

// Learner n is in group n%groups, and course n is linked to that group.
func courseKey(n int) string { return fmt.Sprintf("course-v1:Acme+C%d+2026", n) }

// server is a running proxy.
type server struct {
	url  string
	pids []int // its own, then its authorizer's
}

func launch(b *testing.B, address string, cmd *exec.Cmd) server {
	b.Helper()
	if err := cmd.Start(); err != nil {
		b.Fatalf("%v: install nginx, caddy and wrk", err)
	}
	b.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	})
	s := server{"http://" + address, []int{cmd.Process.Pid}}
	h.Eventually(b, cmd.Path+" answers", func() bool { _, err := h.Try(h.Request{URL: s.url}); return err == nil })
	return s
}

// startNginx runs one process, with the given directives in its http and server blocks.
func startNginx(b *testing.B, dir, inHTTP, inServer string) server {
	address := h.FreeAddress(b)
	conf := filepath.Join(b.TempDir(), "nginx.conf")
	h.Must(b, os.WriteFile(conf, fmt.Appendf(nil, `daemon off; master_process off; pid %[1]s.pid; events { worker_connections 4096; }
http { access_log off; keepalive_requests 100000000; client_body_temp_path %[1]s.d; proxy_temp_path %[1]s.d;
  fastcgi_temp_path %[1]s.d; uwsgi_temp_path %[1]s.d; scgi_temp_path %[1]s.d; open_file_cache max=10;
  %[2]s server { listen %[3]s; root %[4]s; %[5]s } }`, conf, inHTTP, address, dir, inServer), 0o600))

	return launch(b, address, exec.Command("nginx", "-e", conf+".log", "-c", conf))
}

// startUpstream plays the LMS with fixed answers. The session "42.x" is learner 42's.
func startUpstream(b *testing.B) server {
	var courses, hits []string
	for n := 1; n <= listedCount; n++ {
		text := strings.Repeat("words ", 150)
		courses = append(courses, fmt.Sprintf(`{"id":%q,"course_id":%[1]q,"name":"Course %d","org":"Acme","short_description":%q}`, courseKey(n), n, text))
		hits = append(hits, fmt.Sprintf(`{"_id":%q,"data":{"id":%[1]q,"course":%[1]q,"org":"Acme","modes":["audit"],"language":"en","content":{"display_name":"Course %d","overview":%q}}}`, courseKey(n), n, text))
	}
	dir := b.TempDir()
	for name, content := range map[string]string{
		"page.html": "<!DOCTYPE html>" + strings.Repeat("x", 4096-15),
		"list":      fmt.Sprintf(`{"results":[%s],"pagination":{"next":null,"previous":null,"count":%d,"num_pages":1}}`, strings.Join(courses, ","), listedCount),
		"search": fmt.Sprintf(`{"took":1,"total":%d,"max_score":1,"results":[%s],"aggs":{"org":{"terms":{"Acme":%[1]d},"total":%[1]d,"other":0},`+
			`"modes":{"terms":{"audit":%[1]d},"total":%[1]d,"other":0},"language":{"terms":{"en":%[1]d},"total":%[1]d,"other":0}}}`, listedCount, strings.Join(hits, ",")),
	} {
		h.Must(b, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	return startNginx(b, dir, `map $cookie_sessionid $id { "~^(\d+)" $1; } default_type application/json; types { text/html html; }`, `
		location / { try_files /page.html =500; }
		location = /404 { error_page 404 /page.html; return 404; }
		location = /api/user/v1/accounts { return 200 '[{"id":$id,"username":"u$id","email":"u$id@acme.example","name":"U $id","is_active":true}]'; }
		location = /api/enrollment/v1/enrollment { return 200 '[]'; }
		location = /api/enrollment/v1/roles/ { return 200 '{"roles":[],"is_staff":false}'; }
		location = /api/courses/v1/courses/ { error_page 405 =200 /list; try_files /list =500; }
		location = /search/course_discovery/ { error_page 418 =200 /search; return 418; }
		location ~ ^/(list|search)$ { internal; }`)
}

func (s server) address() string { return strings.TrimPrefix(s.url, "http://") }

// startNginxProxy and startCaddy ask the authorizer about each request, unless it is the zero server.
func startNginxProxy(b *testing.B, upstream, authorizer server) server {
	const pool = `upstream %s { server %s; keepalive 128; keepalive_requests 100000000; }`
	pools, check := fmt.Sprintf(pool, "lms", upstream.address()), ""
	if authorizer.url != "" {
		pools += fmt.Sprintf(pool, "authorizer", authorizer.address())
		check = `auth_request /auth; location = /auth { internal; proxy_pass http://authorizer; proxy_pass_request_body off;
			proxy_set_header Connection ""; proxy_set_header X-Forwarded-Uri $request_uri; }`
	}
	s := startNginx(b, b.TempDir(), pools,
		`proxy_http_version 1.1; proxy_set_header Connection ""; proxy_set_header Host $host; proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
		location / { proxy_pass http://lms; } `+check)
	s.pids = append(s.pids, authorizer.pids...)
	return s
}

func startCaddy(b *testing.B, upstream, authorizer server) server {
	address, dir, check := h.FreeAddress(b), b.TempDir(), ""
	if authorizer.url != "" {
		check = "forward_auth " + authorizer.url + " {\n uri /\n }"
	}
	_, port, _ := strings.Cut(address, ":")
	file := filepath.Join(dir, "Caddyfile")
	h.Must(b, os.WriteFile(file, fmt.Appendf(nil, "{\n admin off\n auto_https off\n}\nhttp://:%s {\n bind 127.0.0.1\n %s\n reverse_proxy %s\n}\n", port, check, upstream.url), 0o600))
	cmd := exec.Command("caddy", "run", "--config", file)
	cmd.Env = append(os.Environ(), "XDG_DATA_HOME="+dir, "XDG_CONFIG_HOME="+dir)
	s := launch(b, address, cmd)
	s.pids = append(s.pids, authorizer.pids...)
	return s
}

// startGateway runs the gateway with default settings, and returns how long it took to be ready.
func startGateway(b *testing.B, upstream server, learners, courses int) (*h.Gateway, time.Duration) {
	file, err := os.Create(filepath.Join(b.TempDir(), "world.json"))
	h.Must(b, err)
	w := bufio.NewWriter(file)
	items := func(name string, count int, item func(n int) string) {
		_, _ = fmt.Fprintf(w, ",%q:[%s", name, item(1))
		for n := 2; n <= count; n++ {
			_, _ = w.WriteString("," + item(n))
		}
		_, _ = w.WriteString("]")
	}
	_, _ = w.WriteString(`{"organizations":[]`)
	items("users", learners, func(n int) string {
		return fmt.Sprintf(`{"id":%d,"username":"u%[1]d","email":"u%[1]d@acme.example","name":"U %[1]d","is_active":true}`, n)
	})
	items("courses", courses, func(n int) string { return fmt.Sprintf(`{"id":%q,"name":"Course %d"}`, courseKey(n), n) })
	_, _ = w.WriteString("}")
	h.Must(b, w.Flush())
	h.Must(b, file.Close())

	g := h.New(b, h.Options{LMS: upstream.url})
	g.Import(file.Name())
	conn, err := pgx.Connect(b.Context(), g.Database)
	h.Must(b, err)
	_, err = conn.Exec(b.Context(), fmt.Sprintf(`
		SELECT set_config('gateway.actor', '0', true), set_config('gateway.via', 'import', true);
		INSERT INTO groups (id, organization_id, name, description) SELECT n + 1, o.id, 'Group ' || n, '' FROM organizations o, generate_series(0, %d - 1) n;
		INSERT INTO memberships (organization_id, user_id, group_id) SELECT organization_id, id, id %% %[1]d + 1 FROM users;
		INSERT INTO links (organization_id, course_key, group_id) SELECT organization_id, key, substring(name FROM '\d+')::int %% %[1]d + 1 FROM courses;
		ANALYZE`, groups))
	h.Must(b, err)
	h.Must(b, conn.Close(b.Context()))

	began := time.Now()
	g.Start()
	h.Eventually(b, "the gateway is ready", func() bool { return h.Do(b, h.Request{URL: g.Ops + "/readyz"}).Status == http.StatusOK })
	return g, time.Since(began)
}

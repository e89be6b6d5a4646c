// Package config defines the settings, and reads them from a file and the environment.
package config

import (
	"net/netip"
	"time"
)

// Config is every setting. Each is defined once: its key, default and description are the field's tags,
// from which the example file and the manual's table are made.
type Config struct {
	Mode            string        `key:"mode" default:"enforce" oneof:"enforce shadow off" doc:"What becomes of verdicts: enforce them, only record them (shadow), or make none (off). An organization can override it."`
	ForceMode       string        `key:"force_mode" oneof:"shadow off" doc:"For an emergency: a mode that outranks mode and every organization's own, and needs no database."`
	DataDir         string        `key:"data_dir" doc:"Where the private Postgres keeps its data. Unset: course-access-gateway under $XDG_DATA_HOME or ~/.local/share."`
	LogLevel        string        `key:"log_level" default:"info" oneof:"debug info warn error" doc:"The least severe message that is logged."`
	ShutdownTimeout time.Duration `key:"shutdown_timeout" default:"25s" doc:"How long requests in flight may take to finish after a stop signal."`

	LMS       LMS       `key:"lms"`
	Database  Database  `key:"database"`
	Proxy     Proxy     `key:"proxy"`
	Admin     Admin     `key:"admin"`
	Ops       Ops       `key:"ops"`
	Cache     Cache     `key:"cache"`
	Lists     Lists     `key:"lists"`
	Directory Directory `key:"directory"`
}

// LMS says how to reach the LMS.
type LMS struct {
	URL           string        `key:"url" default:"http://127.0.0.1:8000" check:"origin" doc:"The LMS's own address, behind the gateway."`
	PublicURL     string        `key:"public_url" check:"origin" doc:"The address that learners use. It gives the Host of the gateway's own calls, and is needed for console sign-in and by doctor. Unset: lms.url."`
	Timeout       time.Duration `key:"timeout" default:"120s" doc:"How long the LMS may take to begin an answer, before a 504."`
	ProbeTimeout  time.Duration `key:"probe_timeout" default:"5s" doc:"How long the LMS may take over a question about a caller, before a 503. It also bounds the wait for a turn."`
	KeepAlive     bool          `key:"keep_alive" default:"true" doc:"Reuse connections to the LMS for GETs. Other requests always take a new one."`
	IdleTimeout   time.Duration `key:"idle_timeout" default:"1s" doc:"How long an unused connection to the LMS is kept. Keep it below the LMS's own limit (2s in gunicorn)."`
	SessionCookie string        `key:"session_cookie" default:"sessionid" check:"token" doc:"The LMS's SESSION_COOKIE_NAME."`
	APIKey        string        `key:"api_key" doc:"The LMS's EDX_API_KEY, if a service enrols learners with it. Unset: guarded routes drop X-Edx-Api-Key."`
}

// Database says how to reach Postgres.
type Database struct {
	URL            string `key:"url" check:"postgres" doc:"Postgres 13 or later, as postgres://user:password@host/name. Unset: a private Postgres under data_dir."`
	MaxConnections int    `key:"max_connections" default:"10" doc:"Connections for admins and the directory. Each replica opens eight more for verdicts, new learners and notifications."`
	DownloadMirror string `key:"download_mirror" check:"url" doc:"A Maven repository from which to download the private Postgres when none is installed. Unset: Maven Central."`
}

// Proxy is the learners' port.
type Proxy struct {
	Listen         string         `key:"listen" default:"127.0.0.1:8080" check:"listen" doc:"Where learners' requests arrive."`
	TrustedProxies []netip.Prefix `key:"trusted_proxies" default:"127.0.0.0/8,::1/128,10.0.0.0/8,172.16.0.0/12,192.168.0.0/16,fc00::/7" doc:"Peers whose X-Forwarded-* headers are believed, on the admin port too."`
	MaxBody        Bytes          `key:"max_body" default:"1MiB" doc:"The largest body on a route that names its course in the body, before a 413. Other bodies stream without limit."`
	GuardAssets    bool           `key:"guard_assets" default:"false" doc:"Guard course files too. Course images then load only for those who may see the course, and a CDN cannot fetch them."`
	Routes         []Route        `key:"routes" doc:"More guarded routes, for your own LMS plugins."`
	Exempt         []string       `key:"exempt" check:"path" doc:"Path patterns that pass unguarded, whatever route they match."`
}

// Route is an operator's own guarded route.
type Route struct {
	Path    string   `key:"path" check:"path" required:"true"`
	Methods []string `key:"methods" check:"token"`
	Field   string   `key:"field"`
	Action  string   `key:"action" default:"course.see_exists" oneof:"course.enroll course.see_in_catalog course.see_about_page course.see_exists"`
}

// Admin is the port of the REST API and the console.
type Admin struct {
	Listen            string `key:"listen" default:"127.0.0.1:8081" check:"listen" doc:"Where the REST API and the console are served."`
	PublicURL         string `key:"public_url" check:"origin" doc:"The address that admins use. Unset: taken from each request."`
	TLSCert           string `key:"tls_cert" doc:"A PEM certificate file. With tls_key, the admin port serves HTTPS."`
	TLSKey            string `key:"tls_key" doc:"The certificate's PEM key file."`
	OAuthClientID     string `key:"oauth_client_id" doc:"An authorization-code application of the LMS, with which admins sign in to the console."`
	OAuthClientSecret string `key:"oauth_client_secret" doc:"That application's secret."`
}

// Ops is the monitoring port.
type Ops struct {
	Listen string `key:"listen" default:"127.0.0.1:9090" check:"listen" doc:"Where /metrics, /healthz and /readyz are served. Keep it private."`
}

// Cache bounds what is remembered, and for how long.
type Cache struct {
	Size        Bytes         `key:"size" default:"64MiB" doc:"Memory for all caches together: half for lists, the rest for identities and learners."`
	IdentityTTL time.Duration `key:"identity_ttl" default:"30s" doc:"How long the LMS's word on a credential, a role or an enrolment is trusted."`
	ListTTL     time.Duration `key:"list_ttl" default:"30s" doc:"How long an unfiltered list from the LMS is reused. Access is decided anew on each request."`
	MaxStale    time.Duration `key:"max_stale" default:"5m" doc:"How long cached verdicts are served while Postgres cannot be reached."`
}

// Lists bounds the work of filtering.
type Lists struct {
	Concurrency int `key:"concurrency" default:"2" doc:"Pages of one kind of list that one replica asks the LMS for at once. About the number of LMS workers."`
	MaxPages    int `key:"max_pages" default:"100" doc:"Pages of 100 results that are read for one list or search."`
}

// Directory says where users, courses and organizations come from.
type Directory struct {
	Interval       time.Duration `key:"interval" default:"15m" doc:"The time between syncs."`
	ClientID       string        `key:"client_id" doc:"A client-credentials application of the LMS, owned by a staff account."`
	ClientSecret   string        `key:"client_secret" doc:"That application's secret."`
	CallsPerMinute int           `key:"calls_per_minute" default:"120" doc:"How often the LMS lets that client call its enrolment API. Raise it only if you have lifted the LMS's throttle."`
	MySQLURL       string        `key:"mysql_url" check:"mysql" doc:"The LMS's database, as mysql://user:password@host:3306/openedx, with a read-only account."`
	MySQLLayout    string        `key:"mysql_layout" default:"auto" oneof:"auto stock tahoe-old tahoe-new" doc:"Where that database keeps organizations."`
}

// Bytes is a size, written as 4096, 512KiB or 64MB.
type Bytes int64

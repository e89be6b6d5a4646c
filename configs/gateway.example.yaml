## Every setting, at its default. Copy this file and uncomment what you change.
## Each key is also a variable: lms.url is GATEWAY_LMS_URL. See docs/configuration.md.

## What becomes of verdicts: enforce them, only record them (shadow), or make none (off). An
## organization can override it. One of: enforce, shadow, off.
# mode: enforce

## For an emergency: a mode that outranks mode and every organization's own, and needs no database.
## One of: shadow, off.
# force_mode: ""

## Where the private Postgres keeps its data. Unset: course-access-gateway under $XDG_DATA_HOME or
## ~/.local/share.
# data_dir: ""

## The least severe message that is logged. One of: debug, info, warn, error.
# log_level: info

## How long requests in flight may take to finish after a stop signal.
# shutdown_timeout: 25s

lms:
  ## The LMS's own address, behind the gateway.
  # url: "http://127.0.0.1:8000"

  ## The address that learners use. It gives the Host of the gateway's own calls, and is needed for
  ## console sign-in and by doctor. Unset: lms.url.
  # public_url: ""

  ## How long the LMS may take to begin an answer, before a 504.
  # timeout: 120s

  ## How long the LMS may take over a question about a caller, before a 503. It also bounds the wait
  ## for a turn.
  # probe_timeout: 5s

  ## Reuse connections to the LMS for GETs. Other requests always take a new one.
  # keep_alive: true

  ## How long an unused connection to the LMS is kept. Keep it below the LMS's own limit (2s in
  ## gunicorn).
  # idle_timeout: 1s

  ## The LMS's SESSION_COOKIE_NAME.
  # session_cookie: sessionid

  ## The LMS's EDX_API_KEY, if a service enrols learners with it. Unset: guarded routes drop
  ## X-Edx-Api-Key.
  # api_key: ""

database:
  ## Postgres 13 or later, as postgres://user:password@host/name. Unset: a private Postgres under
  ## data_dir.
  # url: ""

  ## Connections for admins and the directory. Each replica opens eight more for verdicts, new
  ## learners and notifications.
  # max_connections: 10

  ## A Maven repository from which to download the private Postgres when none is installed. Unset:
  ## Maven Central.
  # download_mirror: ""

proxy:
  ## Where learners' requests arrive.
  # listen: "127.0.0.1:8080"

  ## Peers whose X-Forwarded-* headers are believed, on the admin port too.
  # trusted_proxies: ["127.0.0.0/8", "::1/128", "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "fc00::/7"]

  ## The largest body on a route that names its course in the body, before a 413. Other bodies stream
  ## without limit.
  # max_body: 1MiB

  ## Guard course files too. Course images then load only for those who may see the course, and a CDN
  ## cannot fetch them.
  # guard_assets: false

  ## More guarded routes, for your own LMS plugins.
  # routes: []

  ## Path patterns that pass unguarded, whatever route they match.
  # exempt: []

admin:
  ## Where the REST API and the console are served.
  # listen: "127.0.0.1:8081"

  ## The address that admins use. Unset: taken from each request.
  # public_url: ""

  ## A PEM certificate file. With tls_key, the admin port serves HTTPS.
  # tls_cert: ""

  ## The certificate's PEM key file.
  # tls_key: ""

  ## An authorization-code application of the LMS, with which admins sign in to the console.
  # oauth_client_id: ""

  ## That application's secret.
  # oauth_client_secret: ""

ops:
  ## Where /metrics, /healthz and /readyz are served. Keep it private.
  # listen: "127.0.0.1:9090"

cache:
  ## Memory for all caches together: half for lists, the rest for identities and learners.
  # size: 64MiB

  ## How long the LMS's word on a credential, a role or an enrolment is trusted.
  # identity_ttl: 30s

  ## How long an unfiltered list from the LMS is reused. Access is decided anew on each request.
  # list_ttl: 30s

  ## How long cached verdicts are served while Postgres cannot be reached.
  # max_stale: 5m

lists:
  ## Pages of one kind of list that one replica asks the LMS for at once. About the number of LMS
  ## workers.
  # concurrency: 2

  ## Pages of 100 results that are read for one list or search.
  # max_pages: 100

directory:
  ## The time between syncs.
  # interval: 15m

  ## A client-credentials application of the LMS, owned by a staff account.
  # client_id: ""

  ## That application's secret.
  # client_secret: ""

  ## How often the LMS lets that client call its enrolment API. Raise it only if you have lifted the
  ## LMS's throttle.
  # calls_per_minute: 120

  ## The LMS's database, as mysql://user:password@host:3306/openedx, with a read-only account.
  # mysql_url: ""

  ## Where that database keeps organizations. One of: auto, stock, tahoe-old, tahoe-new.
  # mysql_layout: auto

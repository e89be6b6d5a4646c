version: "2"
run:
  build-tags: [integration, live]
  allow-parallel-runners: true
linters:
  default: none
  enable:
    - bodyclose
    - depguard
    - errcheck
    - errorlint
    - exhaustive
    - govet
    - ineffassign
    - misspell
    - nolintlint
    - promlinter
    - rowserrcheck
    - staticcheck
    - unconvert
    - unused
  settings:
    # The layers of docs/architecture.md, from the top. Each may be imported only by itself and those above it.
    depguard:
      rules:
        adminapi:
          files: ["**/internal/**", "!**/internal/adminapi/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/adminapi}]
        console:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/console}, {pkg: course-access-gateway/internal/scim}, {pkg: course-access-gateway/internal/join}]
        doctor:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/doctor}, {pkg: course-access-gateway/internal/demo}]
        signin:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo,signin}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/signin}]
        manage:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo,signin,manage}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/manage}]
        roster:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo,signin,manage,roster}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/roster}]
        proxy:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo,signin,manage,roster,proxy}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/proxy}]
        directory:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo,signin,manage,roster,proxy,directory,enrolment}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/directory}, {pkg: course-access-gateway/internal/enrolment}]
        identity:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo,signin,manage,roster,proxy,directory,enrolment,identity,shadow}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/identity}, {pkg: course-access-gateway/internal/shadow}]
        store:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo,signin,manage,roster,proxy,directory,enrolment,identity,shadow,store}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/store}]
        access:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo,signin,manage,roster,proxy,directory,enrolment,identity,shadow,store,access}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/access}]
        openedx:
          files: ["**/internal/**", "!**/internal/{adminapi,console,scim,join,doctor,demo,signin,manage,roster,proxy,directory,enrolment,identity,shadow,store,access,openedx,upstream}/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/openedx}, {pkg: course-access-gateway/internal/upstream}]
        # What a package knows nothing of, although it lies below.
        route:
          files: ["**/internal/proxy/route/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/proxy$}, {pkg: course-access-gateway/internal/proxy/lists}, {pkg: course-access-gateway/internal/identity}, {pkg: course-access-gateway/internal/upstream}, {pkg: course-access-gateway/internal/store}]
        drf:
          files: ["**/internal/adminapi/drf/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/adminapi$}]
        sql:
          files: ["$all", "!**/test/**", "!**/cmd/gateway/database_run.go", "!**/internal/{store,directory,localpg}/**", "!$test"]
          deny: [{pkg: database/sql}, {pkg: github.com/jackc/pgx}]
        http:
          files: ["**/internal/{manage,roster,store,access}/**", "!$test"]
          deny: [{pkg: net/http}, {pkg: course-access-gateway/internal/proxy}, {pkg: course-access-gateway/internal/upstream}]
        credentials:
          files: ["**/internal/manage/**", "!$test"]
          deny: [{pkg: course-access-gateway/internal/identity}]
    exhaustive:
      default-signifies-exhaustive: true
    nolintlint:
      require-explanation: true
      require-specific: true
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0

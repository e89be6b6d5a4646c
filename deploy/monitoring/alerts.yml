# Alerts for the Course Access Gateway. docs/monitoring.md says what to do about each.
# They fit any job name. Give each installation a job of its own.
groups:
  - name: course-access-gateway
    rules:
      - alert: GatewayDown
        expr: absent(gateway_build_info)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No gateway replica answers, so the LMS is probably unreachable."

      - alert: GatewayReplicaDown
        expr: up == 0 and on (job, instance) max_over_time(gateway_build_info[1d])
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The replica {{ $labels.instance }} does not answer."

      - alert: GatewayDatabaseUnreachable
        expr: gateway_policy_staleness_seconds > 15
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach Postgres, and serves cached verdicts."

      - alert: GatewayPolicyExpired
        expr: gateway_policy_staleness_seconds > gateway_policy_max_stale_seconds
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The policy of {{ $labels.instance }} is too old to enforce."

      - alert: GatewayNoVerdicts
        expr: >-
          sum by (job, reason) (rate(gateway_decisions_total{outcome="error"}[5m]))
          / on (job) group_left sum by (job) (rate(gateway_requests_total{class!="pass"}[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Over 5% of guarded requests get no verdict ({{ $labels.reason }})."

      - alert: GatewayLMSFailing
        expr: >-
          sum by (job) (rate(gateway_upstream_failures_total{kind=~"unreachable|timeout"}[5m]))
          / sum by (job) (rate(gateway_requests_total[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The LMS fails to answer over 5% of requests."

      - alert: GatewayUnreadableAnswers
        expr: sum by (job) (increase(gateway_upstream_failures_total{kind="bad_answer"}[15m])) > 5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The LMS sends answers that the gateway cannot read."

      - alert: GatewaySlowVerdicts
        expr: histogram_quantile(0.95, sum by (job, le) (rate(gateway_added_latency_seconds_bucket[5m]))) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of guarded requests wait more than a second for their verdict."

      - alert: GatewayRefusingRequests
        expr: >-
          sum by (job, cause) (rate(gateway_refusals_total[5m]))
          / on (job) group_left sum by (job) (rate(gateway_requests_total{class!="pass"}[5m])) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of guarded requests are refused ({{ $labels.cause }})."

      - alert: GatewayListsOverloaded
        expr: sum by (job, list) (rate(gateway_list_overloads_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Requests for {{ $labels.list }} wait too long for the LMS, and get 503."

      - alert: GatewayListsIncomplete
        expr: sum by (job, list, reason) (increase(gateway_list_incomplete_total[30m])) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Learners may miss courses in {{ $labels.list }} ({{ $labels.reason }})."

      - alert: GatewayDirectoryStale
        expr: max by (job) (gateway_directory_sync_age_seconds / gateway_directory_sync_interval_seconds) > 4
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The directory has missed four syncs."

      - alert: GatewayDirectorySourceSuspect
        expr: max by (job, outcome) (gateway_directory_last_sync{outcome=~"partial|empty"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The directory's source looks {{ $labels.outcome }}, so nothing was removed."

      - alert: GatewayEnrolmentStalled
        expr: max by (job) (gateway_enrolments_stalled_seconds) > 300
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Members are waiting to be enrolled, and every call to the LMS fails."

      - alert: GatewayEnrolmentsFailing
        expr: max by (job) (gateway_enrolments_failed) - max by (job) (gateway_enrolments_failed offset 1h) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "More automatic enrolments have failed in the last hour, and wait for an admin."

      - alert: GatewayDatabasePoolBusy
        expr: rate(gateway_database_wait_seconds_total[5m]) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Queries of {{ $labels.instance }} queue for a connection of the {{ $labels.pool }} pool."

      - alert: GatewayModeForced
        expr: max by (job, mode) (gateway_force_mode) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "force_mode is {{ $labels.mode }}, so no course is hidden."

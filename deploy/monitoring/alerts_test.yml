# promtool test rules alerts_test.yml
# Each test lists every alert that fires, so it also shows that the others stay quiet.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a working site with everyday noise
    interval: 1m
    input_series:
      - &build {series: 'gateway_build_info{job="g", instance="a"}', values: 1x60}
      - &guarded {series: 'gateway_requests_total{job="g", instance="a", class="about", code="2xx"}', values: 0+100x60}
      - &unguarded {series: 'gateway_requests_total{job="g", instance="a", class="pass", code="2xx"}', values: 0+900x60}
      - &max_stale {series: 'gateway_policy_max_stale_seconds{job="g", instance="a"}', values: 300x60}
      - &interval {series: 'gateway_directory_sync_interval_seconds{job="g", instance="a"}', values: 900x60}
      - {series: 'up{job="g", instance="a"}', values: 1x26 0 0 1x32}
      - {series: 'up{job="other", instance="b"}', values: 0x60}
      - {series: 'gateway_policy_staleness_seconds{job="g", instance="a"}', values: 0.3x29 20 0.3x29}
      - {series: 'gateway_decisions_total{job="g", instance="a", outcome="deny", reason="anonymous"}', values: 0+90x60}
      - {series: 'gateway_decisions_total{job="g", instance="a", outcome="error", reason="identity_unavailable"}', values: 0+1x60}
      - {series: 'gateway_upstream_failures_total{job="g", instance="a", kind="timeout"}', values: 0+10x60}
      - {series: 'gateway_upstream_failures_total{job="g", instance="a", kind="bad_answer"}', values: 0x20 1x40}
      - {series: 'gateway_added_latency_seconds_bucket{job="g", instance="a", le="1"}', values: 0+99x60}
      - {series: 'gateway_added_latency_seconds_bucket{job="g", instance="a", le="5"}', values: 0+100x60}
      - {series: 'gateway_added_latency_seconds_bucket{job="g", instance="a", le="+Inf"}', values: 0+100x60}
      - {series: 'gateway_refusals_total{job="g", instance="a", cause="path"}', values: 0+1x60}
      - {series: 'gateway_list_overloads_total{job="g", instance="a", list="cards"}', values: 0x27 50x33}
      - {series: 'gateway_list_incomplete_total{job="g", instance="a", list="cards", reason="limit"}', values: 0x5 1x55}
      - {series: 'gateway_directory_sync_age_seconds{job="g", instance="a"}', values: 0+60x60}
      - {series: 'gateway_directory_last_sync{job="g", instance="a", outcome="failed"}', values: 1x60}
      - {series: 'gateway_directory_last_sync{job="g", instance="a", outcome="empty"}', values: 0x60}
      - {series: 'gateway_database_wait_seconds_total{job="g", instance="a", pool="general"}', values: 0+1x60}
    promql_expr_test:
      - expr: &firing sum without (alertstate, job, severity) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples: []

  - name: the only replica dies
    interval: 1m
    input_series:
      - {series: 'gateway_build_info{job="g", instance="a"}', values: 1x10 stale}
      - {series: 'up{job="g", instance="a"}', values: 1x10 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 12m, exp_samples: []}
      - expr: *firing
        eval_time: 17m
        exp_samples:
          - {labels: '{alertname="GatewayDown"}', value: 1}
          - {labels: '{alertname="GatewayReplicaDown", instance="a"}', value: 1}

  - name: Postgres stops
    interval: 1m
    input_series:
      - *build
      - *guarded
      - *unguarded
      - *max_stale
      - {series: 'gateway_policy_staleness_seconds{job="g", instance="a"}', values: 0+60x60}
      - {series: 'gateway_decisions_total{job="g", instance="a", outcome="error", reason="policy_unavailable"}', values: 0x5 0+10x55}
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="GatewayDatabaseUnreachable", instance="a"}', value: 1}
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="GatewayDatabaseUnreachable", instance="a"}', value: 1}
          - {labels: '{alertname="GatewayPolicyExpired", instance="a"}', value: 1}
          - {labels: '{alertname="GatewayNoVerdicts", reason="policy_unavailable"}', value: 1}

  - name: the LMS is overloaded
    interval: 1m
    input_series:
      - *build
      - *guarded
      - *unguarded
      - {series: 'gateway_upstream_failures_total{job="g", instance="a", kind="timeout"}', values: 0+60x60}
      - {series: 'gateway_added_latency_seconds_bucket{job="g", instance="a", le="1"}', values: 0+90x60}
      - {series: 'gateway_added_latency_seconds_bucket{job="g", instance="a", le="5"}', values: 0+100x60}
      - {series: 'gateway_added_latency_seconds_bucket{job="g", instance="a", le="+Inf"}', values: 0+100x60}
      - {series: 'gateway_list_overloads_total{job="g", instance="a", list="cards"}', values: 0+2x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="GatewayLMSFailing"}', value: 1}
          - {labels: '{alertname="GatewaySlowVerdicts"}', value: 1}
          - {labels: '{alertname="GatewayListsOverloaded", list="cards"}', value: 1}

  - name: an upgrade of the LMS changes its requests and answers
    interval: 1m
    input_series:
      - *build
      - *guarded
      - *unguarded
      - {series: 'gateway_upstream_failures_total{job="g", instance="a", kind="bad_answer"}', values: 0+1x60}
      - {series: 'gateway_refusals_total{job="g", instance="a", cause="body"}', values: 0+10x60}
      - {series: 'gateway_list_incomplete_total{job="g", instance="a", list="cards", reason="limit"}', values: 0+1x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="GatewayUnreadableAnswers"}', value: 1}
          - {labels: '{alertname="GatewayRefusingRequests", cause="body"}', value: 1}
          - {labels: '{alertname="GatewayListsIncomplete", list="cards", reason="limit"}', value: 1}

  - name: the directory's source is emptied, and admins queue
    interval: 1m
    input_series:
      - *build
      - *interval
      - {series: 'gateway_directory_sync_age_seconds{job="g", instance="a"}', values: 3000+60x60}
      - {series: 'gateway_directory_last_sync{job="g", instance="a", outcome="empty"}', values: 1x60}
      - {series: 'gateway_database_wait_seconds_total{job="g", instance="a", pool="general"}', values: 0+60x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="GatewayDirectoryStale"}', value: 1}
          - {labels: '{alertname="GatewayDirectorySourceSuspect", outcome="empty"}', value: 1}
          - {labels: '{alertname="GatewayDatabasePoolBusy", instance="a", pool="general"}', value: 1}

  - name: force_mode is left on
    interval: 1m
    input_series:
      - *build
      - {series: 'gateway_force_mode{job="g", instance="a", mode="shadow"}', values: 1x60}
      - {series: 'gateway_force_mode{job="g", instance="a", mode="off"}', values: 0x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="GatewayModeForced", mode="shadow"}', value: 1}

  - name: the LMS refuses some enrolments, and then the client
    interval: 1m
    input_series:
      - {series: 'gateway_build_info{job="g", instance="a"}', values: 1x180}
      - {series: 'gateway_enrolments_failed{job="g", instance="a"}', values: 2x70 9x110}
      - {series: 'gateway_enrolments_stalled_seconds{job="g", instance="a"}', values: 0x140 60+60x40}
    promql_expr_test:
      - expr: *firing
        eval_time: 100m
        exp_samples:
          - {labels: '{alertname="GatewayEnrolmentsFailing"}', value: 1}
      - expr: *firing
        eval_time: 170m
        exp_samples:
          - {labels: '{alertname="GatewayEnrolmentStalled"}', value: 1}

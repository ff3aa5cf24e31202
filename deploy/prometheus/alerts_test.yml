# promtool test rules alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a short restart is no outage
    interval: 1m
    input_series:
      - {series: 'up{job="simrank"}', values: 1x10 0x4 1x10 0x20}
    alert_rule_test:
      - {eval_time: 15m, alertname: SimrankDown, exp_alerts: []}
      - {eval_time: 30m, alertname: SimrankDown, exp_alerts: []}
      - eval_time: 40m
        alertname: SimrankDown
        exp_alerts:
          - exp_labels: {job: simrank, severity: critical}
            exp_annotations: {summary: "simrank is not running, or is not being scraped."}

  - name: a target that is gone counts as down
    interval: 1m
    input_series:
      - {series: 'up{job="simrank"}', values: 1x10 stale}
    alert_rule_test:
      - {eval_time: 10m, alertname: SimrankDown, exp_alerts: []}
      - eval_time: 30m
        alertname: SimrankDown
        exp_alerts:
          - exp_labels: {job: simrank, severity: critical}
            exp_annotations: {summary: "simrank is not running, or is not being scraped."}

  - name: a broker's restart is no outage, and its absence is one although the lag is 0
    interval: 1m
    input_series:
      - {series: 'simrank_kafka_up{job="simrank"}', values: 1x10 0x2 1x10 0x10 1x10}
      - {series: 'simrank_consumer_lag{job="simrank"}', values: 0x50}
    alert_rule_test:
      - {eval_time: 13m, alertname: SimrankKafkaUnreachable, exp_alerts: []}
      - eval_time: 32m
        alertname: SimrankKafkaUnreachable
        exp_alerts:
          - exp_labels: {job: simrank, severity: critical}
            exp_annotations: {summary: "The brokers cannot be reached, or some partition cannot be read."}
      - {eval_time: 38m, alertname: SimrankKafkaUnreachable, exp_alerts: []}

  - name: a quiet topic is not stale until events wait
    interval: 1m
    input_series:
      - {series: 'simrank_last_success_timestamp_seconds{job="simrank"}', values: 0x200}
      - {series: 'simrank_pending_events{job="simrank"}', values: 0x120 5x80}
    alert_rule_test:
      - {eval_time: 120m, alertname: SimrankStale, exp_alerts: []}
      - {eval_time: 140m, alertname: SimrankStale, exp_alerts: []}
      - eval_time: 160m
        alertname: SimrankStale
        exp_alerts:
          - exp_labels: {job: simrank, severity: critical}
            exp_annotations: {summary: "Events are waiting, and nothing has been published for an hour."}

  - name: a busy stage that publishes is not stale
    interval: 1m
    input_series:
      - {series: 'simrank_last_success_timestamp_seconds{job="simrank"}', values: 0+60x200}
      - {series: 'simrank_pending_events{job="simrank"}', values: 5x200}
    alert_rule_test:
      - {eval_time: 200m, alertname: SimrankStale, exp_alerts: []}

  - name: lag matters once nothing is applied
    interval: 1m
    input_series:
      - {series: 'simrank_consumer_lag{job="simrank"}', values: 500x70}
      - {series: 'simrank_events_applied_total{job="simrank"}', values: 0+100x30 3000x40}
    alert_rule_test:
      - {eval_time: 30m, alertname: SimrankNotConsuming, exp_alerts: []}
      - eval_time: 60m
        alertname: SimrankNotConsuming
        exp_alerts:
          - exp_labels: {job: simrank, severity: critical}
            exp_annotations: {summary: "The topic has unread events, and none is being applied."}

  - name: an idle stage, or one that reads past filtered events, is not stuck
    interval: 1m
    input_series:
      - {series: 'simrank_consumer_lag{job="simrank"}', values: 5000-100x50 0x40}
      - {series: 'simrank_events_applied_total{job="simrank"}', values: 7x91}
    alert_rule_test:
      - {eval_time: 40m, alertname: SimrankNotConsuming, exp_alerts: []}
      - {eval_time: 90m, alertname: SimrankNotConsuming, exp_alerts: []}

  - name: a backlog that shrinks is fine
    interval: 1m
    input_series:
      - {series: 'simrank_consumer_lag{job="simrank"}', values: 900000-10000x40 500000+10000x40}
    alert_rule_test:
      - {eval_time: 40m, alertname: SimrankFallingBehind, exp_alerts: []}
      - eval_time: 80m
        alertname: SimrankFallingBehind
        exp_alerts:
          - exp_labels: {job: simrank, severity: warning}
            exp_annotations: {summary: "The consumer lag is large and still growing."}

  - name: one failure is forgiven
    interval: 1m
    input_series:
      - {series: 'simrank_rebuild_failures_total{job="simrank"}', values: 0x30 1x40 2x4 3x60}
    alert_rule_test:
      - {eval_time: 40m, alertname: SimrankRebuildsFailing, exp_alerts: []}
      - eval_time: 80m
        alertname: SimrankRebuildsFailing
        exp_alerts:
          - exp_labels: {job: simrank, severity: warning}
            exp_annotations: {summary: "Two or more rebuilds failed in half an hour."}
      - {eval_time: 130m, alertname: SimrankRebuildsFailing, exp_alerts: []}

  - name: the share counts, not the number
    interval: 1m
    input_series:
      - {series: 'simrank_events_applied_total{job="simrank"}', values: 0+10000x100}
      - {series: 'simrank_events_rejected_total{job="simrank"}', values: 0+50x50 3000+500x49}
    alert_rule_test:
      - {eval_time: 50m, alertname: SimrankRejectingEvents, exp_alerts: []}
      - eval_time: 100m
        alertname: SimrankRejectingEvents
        exp_alerts:
          - exp_labels: {job: simrank, severity: warning}
            exp_annotations: {summary: "More than 1% of events are rejected."}

  - name: a precision that was not measured is not low
    interval: 1m
    input_series:
      - {series: 'simrank_precision_at_k{job="simrank"}', values: NaN+0x40 0.99x40 0.9x40}
    alert_rule_test:
      - {eval_time: 39m, alertname: SimrankLowPrecision, exp_alerts: []}
      - {eval_time: 80m, alertname: SimrankLowPrecision, exp_alerts: []}
      - eval_time: 120m
        alertname: SimrankLowPrecision
        exp_alerts:
          - exp_labels: {job: simrank, severity: warning}
            exp_annotations: {summary: "The audited precision is below 0.95."}

  - name: a stage that has not solved yet is left alone
    interval: 1m
    input_series:
      - {series: 'simrank_solver_converged{job="simrank"}', values: 0x90 1x20 0x90}
      - {series: 'simrank_solver_iterations{job="simrank"}', values: 0x90 4x20 30x90}
    alert_rule_test:
      - {eval_time: 90m, alertname: SimrankNotConverging, exp_alerts: []}
      - {eval_time: 150m, alertname: SimrankNotConverging, exp_alerts: []}
      - eval_time: 200m
        alertname: SimrankNotConverging
        exp_alerts:
          - exp_labels: {job: simrank, severity: warning}
            exp_annotations: {summary: "The solver keeps stopping at --iterations."}

  - name: a small loss is ordinary
    interval: 1m
    input_series:
      - {series: 'simrank_graph_edges{job="simrank"}', values: 1000x20 900x20 100x20}
    alert_rule_test:
      - {eval_time: 40m, alertname: SimrankGraphShrank, exp_alerts: []}
      - eval_time: 60m
        alertname: SimrankGraphShrank
        exp_alerts:
          - exp_labels: {job: simrank, severity: warning}
            exp_annotations: {summary: "The graph lost more than half of its edges within an hour."}

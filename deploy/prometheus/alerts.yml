# Alerts for a continuous `simrank run --listen`, scraped as job="simrank".
# docs/runbook.md says what to do about each. The times suit --every 5m and
# rebuilds of a few minutes; the precision suits --precision 0.99.
groups:
  - name: simrank
    rules:
      - alert: SimrankDown
        expr: up{job="simrank"} == 0 or absent(up{job="simrank"})
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: simrank is not running, or is not being scraped.

      # The lag stands still meanwhile, so no other rule would notice.
      - alert: SimrankKafkaUnreachable
        expr: simrank_kafka_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The brokers cannot be reached, or some partition cannot be read.

      # A quiet topic publishes nothing, so age alone is no fault.
      - alert: SimrankStale
        expr: simrank_pending_events > 0 and time() - simrank_last_success_timestamp_seconds > 3600
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: Events are waiting, and nothing has been published for an hour.

      - alert: SimrankNotConsuming
        expr: simrank_consumer_lag > 0 and rate(simrank_events_applied_total[5m]) == 0 and deriv(simrank_consumer_lag[5m]) >= 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: The topic has unread events, and none is being applied.

      - alert: SimrankFallingBehind
        expr: simrank_consumer_lag > 100000 and deriv(simrank_consumer_lag[15m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The consumer lag is large and still growing.

      - alert: SimrankRebuildsFailing
        expr: increase(simrank_rebuild_failures_total[30m]) > 1.5
        labels: {severity: warning}
        annotations:
          summary: Two or more rebuilds failed in half an hour.

      - alert: SimrankRejectingEvents
        expr: rate(simrank_events_rejected_total[15m]) > 0.01 * (rate(simrank_events_applied_total[15m]) + rate(simrank_events_rejected_total[15m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: More than 1% of events are rejected.

      - alert: SimrankLowPrecision
        expr: simrank_precision_at_k < 0.95
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The audited precision is below 0.95.

      - alert: SimrankNotConverging
        expr: simrank_solver_converged == 0 and simrank_solver_iterations > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The solver keeps stopping at --iterations.

      - alert: SimrankGraphShrank
        expr: simrank_graph_edges < 0.5 * max_over_time(simrank_graph_edges[1h])
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The graph lost more than half of its edges within an hour.

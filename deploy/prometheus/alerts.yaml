# docs/monitoring.md says what to do about each. No rule depends on the name of the scrape job.
groups:
  - name: streamverify
    rules:
      # The second half catches a lie from before a new verifier's first scrape, which increase() cannot see.
      - alert: StreamverifyProverCaughtLying
        expr: |
          count by (pipeline, query, reason) (
            increase(streamverify_verdicts_total{reason=~"fingerprint_mismatch|check_failed|malformed"}[15m]) > 0
            or (
              streamverify_verdicts_total{reason=~"fingerprint_mismatch|check_failed|malformed"} > 0
              unless last_over_time(streamverify_verdicts_total[1h] offset 15m)
            )
          )
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.pipeline }}: a proof of {{ $labels.query }} failed with {{ $labels.reason }}"

      - alert: StreamverifyNoAnswers
        expr: |
          sum by (pipeline, query) (
            increase(streamverify_verdicts_total{query!="ask", reason=~"timeout|prover_declined|input_unavailable"}[10m])
          ) > 0
          unless sum by (pipeline, query) (increase(streamverify_verdicts_total{verdict="accept"}[10m])) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.pipeline }}: the prover does not answer {{ $labels.query }}"

      # Looking back a day keeps the last verdict in view when its verifier has since been replaced.
      - alert: StreamverifyNoVerdicts
        expr: |
          time() - max by (pipeline, query) (max_over_time(streamverify_last_verdict_timestamp_seconds{query!="ask"}[1d]))
            > on (pipeline) group_left max by (pipeline) (streamverify_verdict_due_seconds)
          and on (pipeline, query) streamverify_last_verdict_timestamp_seconds
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.pipeline }}: a verdict on {{ $labels.query }} is overdue"

      - alert: StreamverifyLagging
        expr: max by (pipeline, role) (streamverify_input_lag) > 100000
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.pipeline }}: the {{ $labels.role }} is far behind the input"

      - alert: StreamverifySkippingRecords
        expr: |
          count by (pipeline) (
            increase(streamverify_skipped_records_total{role="verifier"}[15m]) > 0
            or (
              streamverify_skipped_records_total{role="verifier"} > 0
              unless last_over_time(streamverify_skipped_records_total[1h] offset 15m)
            )
          )
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.pipeline }}: the input has bad records; see the dead-letters topic"

      - alert: StreamverifyVerdictWarnings
        expr: |
          count by (pipeline, code) (
            increase(streamverify_verdict_warnings_total[15m]) > 0
            or (
              streamverify_verdict_warnings_total > 0
              unless last_over_time(streamverify_verdict_warnings_total[1h] offset 15m)
            )
          )
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.pipeline }}: verdicts warn of {{ $labels.code }}, so the graph may not be the one meant"

      # A pod that is gone leaves no series behind, so this compares with what ran during the last day.
      - alert: StreamverifyDown
        expr: |
          count by (pipeline, role) (last_over_time(streamverify_ready[1d]))
          unless on (pipeline, role) streamverify_ready == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.pipeline }}: no {{ $labels.role }} is ready"

      - alert: StreamverifyNotScraped
        expr: absent(streamverify_ready{role="verifier"})
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "Prometheus sees no verifier at all"

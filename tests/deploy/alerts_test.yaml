rule_files: [../../deploy/prometheus/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: one lie fires at once, and a wrong claim or a timeout is no lie
    interval: 1m
    input_series:
      - series: streamverify_verdicts_total{pipeline="p", role="verifier", instance="a", query="rings", verdict="reject", reason="fingerprint_mismatch"}
        values: 0x20 1x30
      - series: streamverify_verdicts_total{pipeline="p", role="verifier", instance="a", query="rings", verdict="reject", reason="claim_mismatch"}
        values: 0+1x50
      - series: streamverify_verdicts_total{pipeline="p", role="verifier", instance="a", query="rings", verdict="reject", reason="timeout"}
        values: 0+1x50
    alert_rule_test:
      - eval_time: 20m
        alertname: StreamverifyProverCaughtLying
        exp_alerts: []
      - eval_time: 21m
        alertname: StreamverifyProverCaughtLying
        exp_alerts:
          - exp_labels: {pipeline: p, query: rings, reason: fingerprint_mismatch, severity: critical}
            exp_annotations: {summary: "p: a proof of rings failed with fingerprint_mismatch"}
      - eval_time: 40m
        alertname: StreamverifyProverCaughtLying
        exp_alerts: []

  - name: a lie from before the first scrape fires
    interval: 1m
    input_series:
      - series: streamverify_verdicts_total{pipeline="p", role="verifier", instance="a", query="rings", verdict="reject", reason="check_failed"}
        values: 1x30
    alert_rule_test:
      - eval_time: 1m
        alertname: StreamverifyProverCaughtLying
        exp_alerts:
          - exp_labels: {pipeline: p, query: rings, reason: check_failed, severity: critical}
            exp_annotations: {summary: "p: a proof of rings failed with check_failed"}
      - eval_time: 20m
        alertname: StreamverifyProverCaughtLying
        exp_alerts: []

  - name: a gap in scraping does not bring an old lie back
    interval: 1m
    input_series:
      - series: streamverify_verdicts_total{pipeline="p", role="verifier", instance="a", query="rings", verdict="reject", reason="malformed"}
        values: 1x20 _x20 1x20
    alert_rule_test:
      - eval_time: 1m
        alertname: StreamverifyProverCaughtLying
        exp_alerts:
          - exp_labels: {pipeline: p, query: rings, reason: malformed, severity: critical}
            exp_annotations: {summary: "p: a proof of rings failed with malformed"}
      - eval_time: 45m
        alertname: StreamverifyProverCaughtLying
        exp_alerts: []

  - name: timeouts fire only once the accepts have stopped, and never for ad hoc questions
    interval: 1m
    input_series:
      - series: streamverify_verdicts_total{pipeline="p", role="verifier", instance="a", query="rings", verdict="accept", reason="none"}
        values: 0+6x20 120x30
      - series: streamverify_verdicts_total{pipeline="p", role="verifier", instance="a", query="rings", verdict="reject", reason="timeout"}
        values: 0+1x50
      - series: streamverify_verdicts_total{pipeline="p", role="verifier", instance="a", query="ask", verdict="reject", reason="timeout"}
        values: 0+1x50
    alert_rule_test:
      - eval_time: 25m
        alertname: StreamverifyNoAnswers
        exp_alerts: []
      - eval_time: 40m
        alertname: StreamverifyNoAnswers
        exp_alerts:
          - exp_labels: {pipeline: p, query: rings, severity: warning}
            exp_annotations: {summary: "p: the prover does not answer rings"}

  - name: verdicts stop, and neither a standby nor a removed query counts
    interval: 1m
    input_series:
      - series: streamverify_last_verdict_timestamp_seconds{pipeline="p", role="verifier", instance="a", query="rings"}
        values: 0+60x20 1200x30
      - series: streamverify_last_verdict_timestamp_seconds{pipeline="p", role="verifier", instance="b", query="rings"}
        values: 0x50
      - series: streamverify_last_verdict_timestamp_seconds{pipeline="p", role="verifier", instance="a", query="ask"}
        values: 0x50
      - series: streamverify_last_verdict_timestamp_seconds{pipeline="p", role="verifier", instance="a", query="removed"}
        values: 0 stale
      - series: streamverify_verdict_due_seconds{pipeline="p", role="verifier", instance="a"}
        values: 130x50
    alert_rule_test:
      - eval_time: 30m
        alertname: StreamverifyNoVerdicts
        exp_alerts: []
      - eval_time: 35m
        alertname: StreamverifyNoVerdicts
        exp_alerts:
          - exp_labels: {pipeline: p, query: rings, severity: critical}
            exp_annotations: {summary: "p: a verdict on rings is overdue"}

  - name: an hourly pipeline gets its hour, also across a restart
    interval: 1m
    input_series:
      - series: streamverify_last_verdict_timestamp_seconds{pipeline="p", role="verifier", instance="a", query="rings"}
        values: 0+60x5 stale
      - series: streamverify_last_verdict_timestamp_seconds{pipeline="p", role="verifier", instance="b", query="rings"}
        values: _x6 0x90
      - series: streamverify_verdict_due_seconds{pipeline="p", role="verifier", instance="a"}
        values: 3720x90
    alert_rule_test:
      - eval_time: 75m
        alertname: StreamverifyNoVerdicts
        exp_alerts: []
      - eval_time: 80m
        alertname: StreamverifyNoVerdicts
        exp_alerts:
          - exp_labels: {pipeline: p, query: rings, severity: critical}
            exp_annotations: {summary: "p: a verdict on rings is overdue"}

  - name: lag must last
    interval: 1m
    input_series:
      - series: streamverify_input_lag{pipeline="p", role="verifier", instance="a", topic="t", partition="0"}
        values: 500000x10 0x30
      - series: streamverify_input_lag{pipeline="p", role="prover", instance="a", topic="t", partition="0"}
        values: 500000x40
    alert_rule_test:
      - eval_time: 10m
        alertname: StreamverifyLagging
        exp_alerts: []
      - eval_time: 20m
        alertname: StreamverifyLagging
        exp_alerts:
          - exp_labels: {pipeline: p, role: prover, severity: warning}
            exp_annotations: {summary: "p: the prover is far behind the input"}

  - name: skipped records fire, from the first scrape or later, for the verifier only
    interval: 1m
    input_series:
      - series: streamverify_skipped_records_total{pipeline="p", role="verifier", instance="a"}
        values: 2x30 3x30
      - series: streamverify_skipped_records_total{pipeline="p", role="prover", instance="a"}
        values: 0+1x60
    alert_rule_test:
      - eval_time: 1m
        alertname: StreamverifySkippingRecords
        exp_alerts:
          - exp_labels: {pipeline: p, severity: warning}
            exp_annotations: {summary: "p: the input has bad records; see the dead-letters topic"}
      - eval_time: 25m
        alertname: StreamverifySkippingRecords
        exp_alerts: []
      - eval_time: 32m
        alertname: StreamverifySkippingRecords
        exp_alerts:
          - exp_labels: {pipeline: p, severity: warning}
            exp_annotations: {summary: "p: the input has bad records; see the dead-letters topic"}
      - eval_time: 55m
        alertname: StreamverifySkippingRecords
        exp_alerts: []

  - name: one ready verifier is enough, and a prover that has vanished is down
    interval: 1m
    input_series:
      - series: streamverify_ready{pipeline="p", role="verifier", instance="a"}
        values: 1x30
      - series: streamverify_ready{pipeline="p", role="verifier", instance="b"}
        values: 0x30
      - series: streamverify_ready{pipeline="p", role="prover", instance="a"}
        values: 1x10 stale
    alert_rule_test:
      - eval_time: 14m
        alertname: StreamverifyDown
        exp_alerts: []
      - eval_time: 20m
        alertname: StreamverifyDown
        exp_alerts:
          - exp_labels: {pipeline: p, role: prover, severity: critical}
            exp_annotations: {summary: "p: no prover is ready"}
      - eval_time: 20m
        alertname: StreamverifyNotScraped
        exp_alerts: []

  - name: a prover that never gets ready is down, and a missing verifier is noticed
    interval: 1m
    input_series:
      - series: streamverify_ready{pipeline="p", role="prover", instance="a"}
        values: 0x30
    alert_rule_test:
      - eval_time: 6m
        alertname: StreamverifyDown
        exp_alerts:
          - exp_labels: {pipeline: p, role: prover, severity: critical}
            exp_annotations: {summary: "p: no prover is ready"}
      - eval_time: 20m
        alertname: StreamverifyNotScraped
        exp_alerts:
          - exp_labels: {role: verifier, severity: critical}
            exp_annotations: {summary: "Prometheus sees no verifier at all"}

  - name: a warning fires once for all queries and ends, and one from before the first scrape fires too
    interval: 1m
    input_series:
      - series: streamverify_verdict_warnings_total{pipeline="p", role="verifier", instance="a", query="rings", code="late"}
        values: 0x20 1x30
      - series: streamverify_verdict_warnings_total{pipeline="p", role="verifier", instance="a", query="parts", code="late"}
        values: 0x20 1x30
      - series: streamverify_verdict_warnings_total{pipeline="p", role="verifier", instance="a", query="rings", code="skipped"}
        values: 1x50
      - series: streamverify_verdict_warnings_total{pipeline="p", role="verifier", instance="a", query="rings", code="unweighted"}
        values: 0x50
    alert_rule_test:
      - eval_time: 1m
        alertname: StreamverifyVerdictWarnings
        exp_alerts:
          - exp_labels: {pipeline: p, code: skipped, severity: warning}
            exp_annotations: {summary: "p: verdicts warn of skipped, so the graph may not be the one meant"}
      - eval_time: 21m
        alertname: StreamverifyVerdictWarnings
        exp_alerts:
          - exp_labels: {pipeline: p, code: late, severity: warning}
            exp_annotations: {summary: "p: verdicts warn of late, so the graph may not be the one meant"}
      - eval_time: 40m
        alertname: StreamverifyVerdictWarnings
        exp_alerts: []

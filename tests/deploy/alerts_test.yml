# For `promtool test rules`. Each rule gets a case that must fire, beside the nearest that must not.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'modewatch_stream_arrived_timestamp_seconds{stream="dead"}', values: 0x20}
      - {series: 'modewatch_stream_arrived_timestamp_seconds{stream="alive"}', values: 0+60x20}
    alert_rule_test:
      - {alertname: ModewatchStreamSilent, eval_time: 15m}
      - alertname: ModewatchStreamSilent
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, stream: dead}
            exp_annotations: {summary: dead has sent nothing for 16m 0s}

  - interval: 1m
    input_series:
      - {series: 'modewatch_stream_readings_total{stream="burst"}', values: 0+10x40}
      - {series: 'modewatch_stream_outliers_total{stream="burst"}', values: 0+5x40}
      - {series: 'modewatch_stream_readings_total{stream="quick"}', values: 0+600x40}
      - {series: 'modewatch_stream_outliers_total{stream="quick"}', values: 0+5x40}
      - {series: 'modewatch_stream_readings_total{stream="slow"}', values: 0x20 2x20}
      - {series: 'modewatch_stream_outliers_total{stream="slow"}', values: 0x20 1x20}
    alert_rule_test:
      - alertname: ModewatchOutlierBurst
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, stream: burst}
            exp_annotations: {summary: 50% of the recent readings of burst are outliers}

  - interval: 1m
    input_series:
      - {series: 'modewatch_stream_mode{stream="stuck", name="jam"}', values: 2x40}
      - {series: 'modewatch_stream_since_timestamp_seconds{stream="stuck"}', values: -7200x40}
      - {series: 'modewatch_stream_mode{stream="again", name="jam"}', values: 2x40}
      - {series: 'modewatch_stream_since_timestamp_seconds{stream="again"}', values: 0x20 1200x20}
      - {series: 'modewatch_stream_mode{stream="fine", name="free flow"}', values: 1x40}
      - {series: 'modewatch_stream_since_timestamp_seconds{stream="fine"}', values: 0x40}
    alert_rule_test:
      - {alertname: ModewatchStuckInMode, eval_time: 29m}
      - alertname: ModewatchStuckInMode
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, stream: stuck, name: jam}
            exp_annotations: {summary: stuck has been in jam for over 30 minutes}

  - interval: 1m
    input_series:
      - {series: 'modewatch_stream_readable{stream="bad"}', values: 0x5}
      - {series: 'modewatch_stream_readable{stream="good"}', values: 1x5}
      - {series: modewatch_streams_capped, values: 0 0 1 1}
    alert_rule_test:
      - alertname: ModewatchStreamUnreadable
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, stream: bad}
            exp_annotations: {summary: "bad is damaged, or was stored by a newer release"}
      - {alertname: ModewatchStreamsUnwatched, eval_time: 1m}
      - alertname: ModewatchStreamsUnwatched
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Some streams have no metrics, and so no alerts; raise limits.metric_streams"}

  - interval: 1m
    input_series:
      - {series: 'modewatch_store_errors_total{instance="failing"}', values: 0+4x10}
      - {series: 'modewatch_store_errors_total{instance="once"}', values: 0 0 0 0 1x6}
      - {series: 'up{job="modewatch", instance="gone"}', values: 1 0x9}
      - {series: 'up{job="modewatch", instance="restarted"}', values: 1 1 1 1 1 0 1x4}
      - {series: 'up{job="other", instance="gone"}', values: 0x10}
    alert_rule_test:
      - alertname: ModewatchStoreErrors
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: failing}
            exp_annotations: {summary: "failing finds its store away, full or read-only"}
      - alertname: ModewatchDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: modewatch, instance: gone}
            exp_annotations: {summary: modewatch cannot be scraped at gone}

  - interval: 1m
    input_series:
      - {series: 'modewatch_stream_unusual{stream="worn"}', values: 0x10 1 1 0 1 1 1 0 1 1 1}
      - {series: 'modewatch_stream_unusual{stream="blip"}', values: 0x15 1 1 0x3}
      - {series: 'modewatch_stream_unhealthy{stream="stuck"}', values: 0x10 1x10}
      - {series: 'modewatch_stream_unhealthy{stream="brief"}', values: 0x17 1x3}
      - {series: 'modewatch_stream_novel{stream="old"}', values: 1x20}
      - {series: 'modewatch_stream_readings_total{stream="old"}', values: 5000x20}
      - {series: 'modewatch_stream_novel{stream="young"}', values: 1x20}
      - {series: 'modewatch_stream_readings_total{stream="young"}', values: 200x20}
    alert_rule_test:
      - alertname: ModewatchUnusual
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, stream: worn}
            exp_annotations: {summary: worn has been outside its baseline for most of ten minutes}
      - alertname: ModewatchSensorUnhealthy
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, stream: stuck}
            exp_annotations: {summary: "stuck has features that are stuck, missing or at zero: 1"}
      - alertname: ModewatchNewMode
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: info, stream: old}
            exp_annotations: {summary: old is in a mode that it has never been in before}

  - interval: 1m
    input_series:
      - {series: 'modewatch_alerts_total{instance="down", result="failed"}', values: 0+1x20}
      - {series: 'modewatch_alerts_total{instance="blip", result="failed"}', values: 0x15 1x5}
      - {series: 'modewatch_alerts_total{instance="lossy", result="dropped"}', values: 0x18 1x2}
      - {series: 'modewatch_alerts_total{instance="blip", result="dropped"}', values: 0x20}
    alert_rule_test:
      - alertname: ModewatchAlertsFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, instance: lossy, result: dropped}
            exp_annotations: {summary: lossy has dropped some of its own alerts; its log says why}
          - exp_labels: {severity: warning, instance: down, result: failed}
            exp_annotations: {summary: down cannot deliver some of its own alerts; its log says why}

groups:
  - name: modewatch-streams
    rules:
      - alert: ModewatchStreamSilent
        expr: time() - modewatch_stream_arrived_timestamp_seconds > 15 * 60
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stream }} has sent nothing for {{ $value | humanizeDuration }}"

      # A count, for slow streams; and a share, since a quick stream always has a few.
      - alert: ModewatchOutlierBurst
        expr: |
          increase(modewatch_stream_outliers_total[30m]) / increase(modewatch_stream_readings_total[30m]) > 0.1
          and increase(modewatch_stream_outliers_total[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the recent readings of {{ $labels.stream }} are outliers"

      # Put the names that you gave your bad modes here. An episode is timed by Prometheus, as a sensor's clock may be off.
      - alert: ModewatchStuckInMode
        expr: |
          modewatch_stream_mode{name=~"jam|fault"}
          and on (job, instance, stream)
          modewatch_stream_since_timestamp_seconds == modewatch_stream_since_timestamp_seconds offset 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stream }} has been in {{ $labels.name }} for over 30 minutes"

      # By a share of the time, since a fault near the limit comes and goes.
      - alert: ModewatchUnusual
        expr: avg_over_time(modewatch_stream_unusual[10m]) > 0.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stream }} has been outside its baseline for most of ten minutes"

      - alert: ModewatchSensorUnhealthy
        expr: modewatch_stream_unhealthy > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stream }} has features that are stuck, missing or at zero: {{ $value }}"

      # A young stream meets new modes all the time.
      - alert: ModewatchNewMode
        expr: modewatch_stream_novel == 1 and modewatch_stream_readings_total > 1000
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.stream }} is in a mode that it has never been in before"

      - alert: ModewatchStreamUnreadable
        expr: modewatch_stream_readable == 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.stream }} is damaged, or was stored by a newer release"

      - alert: ModewatchStreamsUnwatched
        expr: modewatch_streams_capped == 1
        labels: {severity: warning}
        annotations:
          summary: "Some streams have no metrics, and so no alerts; raise limits.metric_streams"

  - name: modewatch-service
    rules:
      - alert: ModewatchStoreErrors
        expr: increase(modewatch_store_errors_total[2m]) > 0
        for: 3m # longer than the window, so that one error alone does not fire it
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} finds its store away, full or read-only"

      - alert: ModewatchAlertsFailing
        expr: increase(modewatch_alerts_total{result="failed"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot deliver some of its own alerts; its log says why"

      # At once: a message may be dropped well within the ten minutes above.
      - alert: ModewatchAlertsFailing
        expr: increase(modewatch_alerts_total{result="dropped"}[30m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has dropped some of its own alerts; its log says why"

      - alert: ModewatchDown
        expr: up{job=~"modewatch|modewatch-streams"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} cannot be scraped at {{ $labels.instance }}"

global:
  scrape_interval: 10s
  evaluation_interval: 30s

rule_files:
  - alerts.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # List every replica here: each counts only its own work.
  - job_name: modewatch
    authorization: &token
      credentials_file: /run/secrets/modewatch_token # one with the right to read is enough
    static_configs:
      - targets: ["modewatch:8000"]

  # List one address here: every replica gives the same answer.
  - job_name: modewatch-streams
    metrics_path: /metrics/streams
    authorization: *token
    static_configs:
      - targets: ["modewatch:8000"]

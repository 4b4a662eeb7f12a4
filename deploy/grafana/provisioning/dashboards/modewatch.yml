apiVersion: 1
providers:
  - name: modewatch
    type: file
    options:
      path: /etc/grafana/dashboards

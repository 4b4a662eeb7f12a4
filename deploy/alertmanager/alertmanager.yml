# Sends Prometheus's alerts to Slack or Mattermost. Put the URL of an incoming webhook beside this file:
#   printf %s https://chat.example/hook >deploy/alertmanager/chat_url
route:
  receiver: chat
  group_by: [alertname]
  group_wait: 30s
  group_interval: 5m
  repeat_interval: 12h

# A silent stream's other gauges only repeat its last reading.
inhibit_rules:
  - source_matchers: ['alertname = "ModewatchStreamSilent"']
    target_matchers: ['alertname != "ModewatchStreamSilent"']
    equal: [stream]

receivers:
  - name: chat
    slack_configs:
      - api_url_file: /etc/alertmanager/chat_url
        send_resolved: true
        title: &title "{{ .GroupLabels.alertname }}: {{ len .Alerts.Firing }} firing, {{ len .Alerts.Resolved }} resolved"
        fallback: *title
        title_link: ""
        # A summary holds names that users chose, so it is shown as code, with whatever could be a mention or a link broken.
        text: "{{ range .Alerts }}{{ .Status }}: `{{ .Annotations.summary
          | reReplaceAll `[<>&\\x60[:cntrl:]]` ` `
          | reReplaceAll `([@#~:\\]]|\\.)(\\S)` `$1\u200b$2` }}`\n{{ end }}"

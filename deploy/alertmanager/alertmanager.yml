route:
  receiver: operators
  group_by: [wec, severity]  # A storm is then one message for a WEC, not one for each screw and limit.
  group_wait: 10s            # Keep it below the daemon's notify.alertmanager_hold.
  group_interval: 30m
  repeat_interval: 12h

inhibit_rules:
  - source_matchers: [severity = critical]
    target_matchers: [severity = warning]
    equal: [alertname, wec, component]

receivers:
  - name: operators
    webhook_configs:
      - url: http://127.0.0.1:5001/  # Put your own receiver here.
        send_resolved: true

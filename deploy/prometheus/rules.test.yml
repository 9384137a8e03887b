# promtool test rules rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - name: a healthy daemon fires nothing
    interval: 1m
    input_series:
      - { series: 'up{job="shm-daemon"}', values: "1+0x60" }
      - { series: shm_mqtt_connected, values: "1 0 0 1+0x57" }
      - { series: shm_messages_refused_total, values: "0 1 2+0x58" }
      - { series: shm_influxdb_failures_total, values: "0+1x60" }
      - { series: shm_influxdb_written_points_total, values: "0+240x60" }
      - { series: shm_influxdb_refused_points_total, values: "3+0x60" }
      - { series: shm_notification_failures_total, values: "0 1 2+0x58" }
      - { series: 'shm_alarm_active{kind="returned"}', values: "0+0x60" }
      - { series: 'shm_alarm_active{kind="shelved"}', values: "1+0x60" }
      - { series: 'shm_alarm_shelved{kind="shelved"}', values: "1+0x60" }
    promql_expr_test:
      - { expr: 'count_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 1h, exp_samples: [] }

  - name: each fault fires its rule
    interval: 1m
    input_series:
      - { series: 'up{job="shm-daemon"}', values: "1 0+0x59" }
      - { series: shm_mqtt_connected, values: "0+0x60" }
      - { series: shm_messages_refused_total, values: "0+1x60" }
      - { series: shm_influxdb_failures_total, values: "0+4x60" }
      - { series: shm_influxdb_written_points_total, values: "100+0x60" }
      - { series: shm_influxdb_refused_points_total, values: "0 1+0x59" }
      - { series: shm_notification_failures_total, values: "0+2x60" }
      - { series: 'shm_alarm_active{kind="tensile_force"}', values: "1+0x60" }
      - { series: 'shm_alarm_shelved{kind="tensile_force"}', values: "0+0x60" }
    promql_expr_test:
      - expr: 'count by (alertname) (ALERTS{alertstate="firing"})'
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="ShmDaemonDown"}', value: 1 }
          - { labels: '{alertname="ShmBrokerUnreachable"}', value: 1 }
          - { labels: '{alertname="ShmMessagesRefused"}', value: 1 }
          - { labels: '{alertname="ShmHistoryStalled"}', value: 1 }
          - { labels: '{alertname="ShmPointsRefused"}', value: 1 }
          - { labels: '{alertname="ShmNotificationsFailing"}', value: 1 }
          - { labels: '{alertname="ShmAlarm"}', value: 1 }

  - name: a daemon that is not even a target is down
    interval: 1m
    input_series: []
    promql_expr_test:
      - expr: 'count(ALERTS{alertname="ShmDaemonDown",alertstate="firing"})'
        eval_time: 3m
        exp_samples: [{ labels: "{}", value: 1 }]

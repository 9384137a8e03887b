global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  - job_name: shm-daemon
    # With http.protect_reads:
    # authorization: { credentials_file: /etc/prometheus/shm-token }
    static_configs:
      - targets: ["127.0.0.1:9464"]

# The whole stack, on loopback. Run ./make-env.sh once, then: docker compose up --build --detach
name: shm

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]

services:
  shm-daemon:
    <<: *service
    build: { context: ../.., dockerfile: deploy/docker/Dockerfile }
    environment:
      SHM_MQTT__PASSWORD: ${MQTT_DAEMON_PASSWORD:?run make-env.sh}
      SHM_INFLUXDB__TOKEN: shm-daemon:${INFLUXDB_WRITE_PASSWORD:?run make-env.sh}
      SHM_HTTP__TOKEN: ${HTTP_TOKEN:?run make-env.sh}
    ports: ["127.0.0.1:9464:9464"]
    volumes: ["./shm.toml:/etc/shm-daemon/shm.toml:ro", "state:/var/lib/shm-daemon"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    environment:
      DAEMON_PASSWORD: ${MQTT_DAEMON_PASSWORD:?run make-env.sh}
      WEC_PASSWORD: ${MQTT_WEC_PASSWORD:?run make-env.sh}
    command:
      - sh
      - -ec
      - |
        mkdir -p /etc/mosquitto/conf.d
        cd /etc/mosquitto
        cp /shipped/acl .
        printf 'shm-daemon:%s\nwec-01:%s\n' "$$DAEMON_PASSWORD" "$$WEC_PASSWORD" >passwords
        chmod 600 acl passwords
        mosquitto_passwd -U passwords
        chown -R mosquitto:mosquitto . /var/lib/mosquitto
        exec mosquitto -c /shipped/mosquitto.conf
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["../mosquitto:/shipped:ro", "mosquitto:/var/lib/mosquitto"]

  influxdb:
    <<: *service
    image: influxdb:1.8
    environment:
      INFLUXDB_DB: shm
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?run make-env.sh}
      INFLUXDB_WRITE_USER: shm-daemon
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUXDB_WRITE_PASSWORD:?run make-env.sh}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READ_PASSWORD:?run make-env.sh}
    volumes: ["influxdb:/var/lib/influxdb"]

  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.0
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/rules.yml:/etc/prometheus/rules.yml:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.27.0
    volumes: ["../alertmanager/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro", "alertmanager:/alertmanager"]

  grafana:
    <<: *service
    image: grafana/grafana:11.3.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run make-env.sh}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      PROMETHEUS_URL: http://prometheus:9090
      INFLUXDB_URL: http://influxdb:8086
      INFLUXDB_USER: grafana
      INFLUXDB_PASSWORD: ${INFLUXDB_READ_PASSWORD:?run make-env.sh}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/shm-dashboards:ro
      - grafana:/var/lib/grafana

volumes: { state: {}, mosquitto: {}, influxdb: {}, prometheus: {}, alertmanager: {}, grafana: {} }

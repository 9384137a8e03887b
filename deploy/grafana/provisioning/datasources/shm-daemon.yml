# Grafana fills in the variables from its own environment. The dashboards refer to the uids.
apiVersion: 1
datasources:
  - name: shm-daemon Prometheus
    uid: shm-prometheus
    type: prometheus
    access: proxy
    url: $PROMETHEUS_URL
    jsonData:
      timeInterval: 15s
  - name: shm-daemon InfluxDB
    uid: shm-influxdb
    type: influxdb
    access: proxy
    url: $INFLUXDB_URL
    user: $INFLUXDB_USER
    jsonData:
      dbName: shm
      httpMode: GET
    secureJsonData:
      password: $INFLUXDB_PASSWORD  # On InfluxDB 2 and 3, a token.

"""The asyncio shell: MQTT, InfluxDB, metrics and HTTP."""

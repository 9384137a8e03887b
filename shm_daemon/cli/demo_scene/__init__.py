"""The demo: a broker, the daemon and a simulated farm in one event loop."""

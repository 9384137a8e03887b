"""Measurements against peers in the same run. `make bench` runs them; none of them is a test."""

"""Simulated seas and power take-offs, and a publisher for them."""

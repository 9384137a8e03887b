"""Offline work on recorded data."""

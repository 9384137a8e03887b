"""Payloads and files in, SI samples out."""

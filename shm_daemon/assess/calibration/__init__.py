"""Holds the life model against screws that have failed or survived."""

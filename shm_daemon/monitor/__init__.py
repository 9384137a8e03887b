"""Samples and a clock value in; totals, alarms and points out. No I/O."""

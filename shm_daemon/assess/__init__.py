"""Work that needs no running daemon.

`records` counts recorded files with the daemon's own monitor, `studies` answers design questions, `calibration`
fits the life to failures, and `reports` presents them all.
"""

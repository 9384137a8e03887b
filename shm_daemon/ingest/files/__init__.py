"""Reads recorded files. The running daemon never imports this."""

"""Structural health monitor for wave energy converters.

The Python API is what this module and `shm_daemon.fatigue` list in `__all__`.
"""

__all__ = ["__version__"]

__version__ = "0.1.0"

"""Decides when to commit early.

Rare commits spare the disk, but a broker sends nothing more once its window of unacknowledged
messages is full, and it does not say how large that window is.
"""

import math

from shm_daemon.service.mqtt.link import RECEIVE_MAXIMUM

_LEAST_PATIENCE = 0.001  # seconds
_ROUNDS_PER_PROBE = 8


class Pacer:
    """One connection's pace. The window is never smaller than the most messages that were ever open."""

    def __init__(self, now: float) -> None:
        self._open = 0
        self._most_open = 0
        self._last_event = now
        self._longest_pause = 0.0
        self._rounds = 0

    def received(self, now: float) -> None:
        self._open += 1
        if self._open > self._most_open:
            self._most_open = self._open
        if now - self._last_event > self._longest_pause:
            self._longest_pause = now - self._last_event
        self._last_event = now

    def acknowledged(self, count: int, now: float) -> None:
        self._open -= count
        self._longest_pause = 0.0
        self._rounds += 1
        # Our own waiting is no pause of the stream's. But count it now and then, or a steady stream
        # could pass for a full window for ever.
        if self._rounds % _ROUNDS_PER_PROBE != 2:
            self._last_event = now

    @property
    def is_full(self) -> bool:
        """Whether the largest window is. Mosquitto 2.0 can send beyond it, and all of that would wait in memory."""
        return self._open >= RECEIVE_MAXIMUM

    @property
    def deadline(self) -> float:
        """When to conclude that the broker is waiting for us."""
        if self._open >= RECEIVE_MAXIMUM // 2:
            return self._last_event
        if not self._open or self._open < self._most_open:
            return math.inf
        return self._last_event + max(_LEAST_PATIENCE, 1.5 * self._longest_pause)

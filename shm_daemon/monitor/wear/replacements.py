"""The parts that have been fitted in one place, each with the totals of its own time."""

from typing import NamedTuple

import msgspec

from shm_daemon.ingest.stamps import to_iso
from shm_daemon.monitor.journal import JournalScope, RecordTable, StoredRecord
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.wear.tally import Tally, Totals


class ConflictError(Exception):
    """A request that contradicts what is on record. The message says how to go on."""


class Replacement(NamedTuple):
    serial: str
    time: int | None = None  # None is now
    note: str = ""
    initial_damage: float = 0.0


class InstalledPart(StoredRecord):
    since: int = -ALWAYS
    serial: str | None = None  # Unknown for the part that was there at the start.
    note: str = ""
    initial_damage: float = 0.0
    earlier_unobserved: float = 0.0  # seconds before `since` that no open gap accounts for
    totals: Totals = msgspec.field(default_factory=Totals)
    excluded: float = 0.0  # seconds that were measured and excluded, and that no backfill has filled
    failed: bool = False  # It was taken out because it had failed.


class InstalledPartsState(StoredRecord):
    current: InstalledPart = msgspec.field(default_factory=InstalledPart)


class InstalledParts:
    def __init__(self, state: InstalledPartsState, scope: JournalScope) -> None:
        self._state = state
        self._closed: RecordTable[int, InstalledPart] = scope.table("fitting", InstalledPart)

    @property
    def current(self) -> InstalledPart:
        return self._state.current

    def periods(self) -> list[tuple[InstalledPart, int]]:
        """Each part, oldest first, and when it was taken out."""
        parts = [*(self._closed.rows[since] for since in sorted(self._closed.rows)), self.current]
        return list(zip(parts, [*(part.since for part in parts[1:]), ALWAYS], strict=True))

    def add(self, tally: Tally) -> None:
        if tally.start >= self.current.since:
            self.current.totals.add(tally)
            return
        for part, until in self.periods():
            if share := tally.between(part.since, until):
                part.totals.add(share)
                if part is not self.current:
                    self._closed.touch(part.since)

    def exclude(self, tally: Tally, seconds: float) -> None:
        """Add seconds that are spread over this tally's time."""
        for part, until in self.periods():
            if share := tally.between(part.since, until):
                part.excluded += seconds * (share.end - share.start) / (tally.end - tally.start)
                if part is not self.current:
                    self._closed.touch(part.since)

    def reset(self) -> None:
        for part, _ in self.periods():
            part.totals, part.excluded = Totals(), 0.0
        for since in self._closed.rows:
            self._closed.touch(since)

    def is_recorded(self, request: Replacement) -> bool:
        """Whether this repeats an earlier request."""
        if self._fitted_by(request):
            return True
        if request.serial == self.current.serial:
            raise ConflictError(
                f"{request.serial!r} is on record since {to_iso(self.current.since)} with an initial damage of "
                f"{self.current.initial_damage:g}. To correct that, undo the replacement first."
            )
        return False

    def record_failure(self, request: Replacement, *, failed: bool) -> bool:
        """Note whether the part that a recorded replacement took out had failed. False if that changes nothing."""
        fitted = self._fitted_by(request)
        removed = next(part for part, until in self.periods() if fitted and until == fitted.since)
        if failed == removed.failed:
            return False
        removed.failed = failed
        self._closed.touch(removed.since)
        return True

    def _fitted_by(self, request: Replacement) -> InstalledPart | None:
        for part, _ in reversed(self.periods()):
            same_part = (part.serial, part.initial_damage) == (request.serial, request.initial_damage)
            if same_part and request.time in (None, part.since):
                return part
        return None

    def replace(self, new: InstalledPart) -> None:
        """The totals must be counted anew after this, and after `undo`."""
        old = self.current
        if new.since <= old.since:
            raise ConflictError(
                f"{old.serial!r} was fitted at {to_iso(old.since)}. Give a later time, or undo that replacement first."
            )
        self._closed.put(old.since, old)
        self._state.current = new

    def undo(self, serial: str) -> None:
        if serial != self.current.serial:
            raise ConflictError(
                f"{serial!r} is not the part that was fitted last. Only that replacement can be undone."
            )
        self._state.current = self._closed.rows[max(self._closed.rows)]
        self.current.failed = False
        self._closed.remove(self.current.since)

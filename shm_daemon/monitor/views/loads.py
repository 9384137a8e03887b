"""A screw's load spectrum, and where along its shaft the wear falls."""

from collections.abc import Iterator
from typing import Annotated

from shm_daemon.fatigue.load_classes import CENTRE, FORCE, LENGTH, SECONDS, WEAR
from shm_daemon.monitor.annotations import View, about
from shm_daemon.monitor.clock import DAY
from shm_daemon.monitor.components.screw import Screw
from shm_daemon.monitor.stream.coverage import ALWAYS
from shm_daemon.monitor.views.status import iso_time
from shm_daemon.monitor.wear.loads import LoadSum, rows_of
from shm_daemon.monitor.wear.replacements import InstalledPart

_STEP = 4 * DAY  # of entries, which take about a millisecond


class LoadClass(View):
    force_newtons: Annotated[float, about("The cubic mean of the outside force in the class. Tension is positive.")]
    revolutions: float
    seconds: float


class LoadSpectrum(View):
    serial: str | None
    kept_since: Annotated[str | None, about("When its first sample was taken. Null if it has none.")]
    kept_until: str | None
    seconds: float
    missing_seconds: Annotated[float, about("Observed time that it lacks, having been counted in state format 1.")]
    suspect_seconds: Annotated[float, about("The part of its time in which a sensor is in doubt.")]
    classes: Annotated[list[LoadClass], about("From the greatest compression to the greatest tension.")]


class ShaftStretch(View):
    from_m: float
    to_m: float
    share: Annotated[float, about("Of the wear whose place is known.")]


class ShaftWear(View):
    serial: str | None
    located_share: Annotated[float, about("The share of the part's measured wear whose place is known.")]
    worst_position_m: Annotated[float | None, about("The middle of the stretch with the most wear.")]
    worst_over_mean: Annotated[float | None, about("Its wear over the mean of the stretches that the nut has worn.")]
    stretches: Annotated[list[ShaftStretch], about("All of one length, in order. Those without wear are left out.")]


class PartLoads:
    """Gathers the loads of one fitted part as the rulings judge them. Run `gather` to its end, and then ask."""

    def __init__(self, screw: Screw, part: InstalledPart, until: int = ALWAYS) -> None:
        self._screw, self._part, self._until = screw, part, until
        self._sum = LoadSum()
        self._first, self._last = ALWAYS, -ALWAYS
        self._missing = self._suspect = self._wear = 0.0

    def gather(self) -> Iterator[None]:
        """A few days at each step, since a whole life takes a second."""
        ledger, since = self._screw.ledger, self._part.since
        if not ledger.site.rulings:
            self._sum, self._wear = ledger.unbooked_loads, ledger.totals.wear.value
            return
        rulings, first = ledger.rulings, (ledger.coverage.first or 0) // DAY * DAY
        for start in range(first, min(self._until, ledger.coverage.newest or 0), _STEP):
            for entry in ledger.book.between(max(start, since), start + _STEP) if start + _STEP > since else ():
                tally, trust = rulings.judge(entry)
                own = tally and tally.between(since, self._until)
                if not tally or not own or own.start < start:  # The step before has taken it.
                    continue
                self._wear += own.wear
                if loads := rulings.loads_of(entry):
                    self._sum.add(loads if own is tally else loads.share(own.seconds / tally.seconds))
                    self._first, self._last = min(self._first, own.start), max(self._last, own.end)
                    self._suspect += own.seconds * (trust == "suspect")
                else:
                    self._missing += own.seconds
            yield

    def spectrum(self) -> LoadSpectrum:
        rows = rows_of(self._sum.total().by_force).astype(float)
        return LoadSpectrum(
            serial=self._part.serial,
            kept_since=iso_time(self._first),
            kept_until=iso_time(self._last),
            seconds=float(rows[:, SECONDS].sum()),
            missing_seconds=self._missing,
            suspect_seconds=self._suspect,
            classes=[
                LoadClass(force_newtons=force, revolutions=revolutions, seconds=seconds)
                for force, revolutions, seconds in rows[rows[:, FORCE].argsort()].tolist()
            ],
        )

    def shaft_wear(self) -> ShaftWear:
        rows, lead = rows_of(self._sum.total().along_shaft).astype(float), self._screw.settings.lead
        rows = rows[rows[:, WEAR] > 0]
        wear = float(rows[:, WEAR].sum())
        stretches = [
            ShaftStretch(from_m=lead * (centre - length / 2), to_m=lead * (centre + length / 2), share=own / wear)
            for centre, length, own in rows[rows[:, CENTRE].argsort()][:, [CENTRE, LENGTH, WEAR]].tolist()
        ]
        worst = max(stretches, key=lambda stretch: stretch.share, default=None)
        return ShaftWear(
            serial=self._part.serial,
            located_share=min(1.0, round(wear / self._wear, 4)) if self._wear else 0.0,
            worst_position_m=(worst.from_m + worst.to_m) / 2 if worst else None,
            worst_over_mean=worst.share * len(stretches) if worst else None,
            stretches=stretches,
        )


def loads_of(screw: Screw) -> PartLoads:
    """Of the part that is fitted now, gathered at once."""
    loads = PartLoads(screw, screw.ledger.parts.current)
    for _ in loads.gather():
        pass
    return loads

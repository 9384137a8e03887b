"""Makes and undoes the corrections of one WEC's record."""

import math
from collections import defaultdict
from typing import NamedTuple

import msgspec

from shm_daemon.ingest.stamps import to_iso
from shm_daemon.monitor.alarms.records import Operator
from shm_daemon.monitor.clock import DAY, EARLIEST, HOUR, MINUTE, Now
from shm_daemon.monitor.components.channel import Channel
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.wear.entries import Entry
from shm_daemon.monitor.wear.replacements import ConflictError
from shm_daemon.monitor.wear.rulings import Action, Correction, Effect, RulingsInForce
from shm_daemon.monitor.wear.tally import Tally
from shm_daemon.monitor.wec import Wec
from shm_daemon.monitor.wording import duration, quantity

# Where a time must be rounded, these take in more. The others take in less, since they must not reach sound samples.
_ROUNDED_OUTWARD = ("exclude", "confirm")


class Request(NamedTuple):
    component: str | None  # None is all
    action: Action
    factor: float | None
    start: int
    end: int
    operator: Operator


def propose(wec: Wec, request: Request, id: int, now: Now) -> Correction:
    """The correction and what it would do. It changes nothing."""
    components, notes = _components(wec, request)
    if request.action == "force_factor" and wec.settings.screws and wec.settings.screw.preload:
        _refuse_under_preload(components)
    present = max(now.wall if now.is_set else 0, wec.newest or 0)
    if request.start >= request.end:
        raise ConflictError("The stretch ends before it starts, or just then. Check both times.")
    if request.start < EARLIEST or request.end > present + DAY:
        raise ConflictError("The stretch starts before 2001, or ends more than a day from now. Check both times.")
    entries = {component: component.ledger.book.between() for component in components}
    start, end = _rounded(request, [entry for own in entries.values() for entry in own])
    names, asked = [component.name for component in components], (request.start, request.end)
    correction = Correction(id, names, request.action, request.factor, start, end, asked, request.operator, [], notes)
    reached = [entry for own in entries.values() for entry in own if correction.reaches(entry)]
    if not reached and request.action != "out_of_service":
        raise ConflictError(f"No samples were counted from {to_iso(start)} to {to_iso(end)}. Check both times.")
    if (start, end) != asked:
        moved = [
            f"its {name} from {to_iso(old)} to {to_iso(new)}"
            for name, old, new in (("start", request.start, start), ("end", request.end, end))
            if old != new
        ]
        notes.append(f"The record cannot be divided that finely, so the stretch was rounded: {' and '.join(moved)}.")
    notes += _overlaps(wec, correction)
    if end > present + MINUTE:
        notes.append(f"It also applies to the samples that are still to come, until {to_iso(end)}.")
    if request.action != "confirm" and any(entry.inherited for entry in reached):
        notes.append(
            "It reaches time that was counted in state format 1, which kept the wear by sea state only in total. The "
            "forecast then learns from that time only where its sea states are still known."
        )
    for component, own in entries.items():
        rulings = component.ledger.rulings_with(correction)
        if (request.factor or 0) > 1:
            _check_scaled(component, [rulings.judge(entry).tally for entry in own if correction.reaches(entry)])
        correction.effects += _effects(component, own, rulings, correction)
    return correction


def find_repeated(wec: Wec, request: Request) -> Correction | None:
    """One that is in force and was asked for in the same words. A factor must not be applied twice by mistake."""
    names = [component.name for component in _components(wec, request)[0]]
    wanted = (names, request.action, request.factor, (request.start, request.end), request.operator.reason)
    corrections = wec.rulings.in_force(names[0])
    return next((c for c in corrections if (c.components, c.action, c.factor, c.asked, c.made.reason) == wanted), None)


def make(wec: Wec, correction: Correction) -> None:
    wec.rulings.corrections.put(correction.id, correction)
    _follow(wec, correction, str(correction.id))
    for component in _present(wec, correction):
        if correction.action != "confirm":
            component.unlearn(correction.start, correction.end)
        elif correction.end >= (component.coverage.newest or 0) - 2 * MINUTE:
            component.sensors.accept(correction.id)


def undo(wec: Wec, correction: Correction, operator: Operator, *, dry_run: bool = False) -> Correction:
    """Returns a copy of it, with the effects of undoing it."""
    result = msgspec.structs.replace(correction, undone=operator, effects=[], notes=[])
    for component in _present(wec, correction):
        entries = component.ledger.book.between()
        result.effects += _effects(component, entries, component.ledger.rulings_with(without=correction), correction)
        if seconds := sum(entry.tally.seconds for entry in entries if entry.fills == correction.id):
            result.notes.append(
                f"{duration(seconds)} of {component.name}'s backfill count no more, and what was excluded counts again."
            )
    if not dry_run:
        correction.undone = operator
        wec.rulings.corrections.touch(correction.id)
        for component in _present(wec, correction):
            component.sensors.take_back(correction.id)
        _follow(wec, correction, f"{correction.id}-undone")
    return result


def _present(wec: Wec, correction: Correction) -> list[Component]:
    return [wec.components[name] for name in correction.components if name in wec.components]


def _components(wec: Wec, request: Request) -> tuple[list[Component], list[str]]:
    if request.component is not None:
        component = wec.components[request.component]
        if request.action == "speed_factor" and isinstance(component, Channel):
            raise ConflictError("A channel has no speed. Its load is scaled by the force factor.")
        return [component], []
    if request.factor is None:
        return list(wec.components.values()), []
    if not wec.screws:
        raise ConflictError("A factor for all components applies to the screws, and this WEC has none. Name a channel.")
    return list(wec.screws), ["A factor for all components applies to the screws alone."] * bool(wec.channels)


def _refuse_under_preload(components: list[Component]) -> None:
    if not all(isinstance(component, Channel) for component in components):
        raise ConflictError(
            "With a preload, wear does not go with a power of the force, so a force factor cannot be exact. Exclude "
            "that time. If a logger has it, correct the force in its file and send that with `shm-daemon backfill`."
        )


def _check_scaled(component: Component, tallies: list[Tally | None]) -> None:
    """A factor of 1000 on one sound minute would use up the part."""
    for tally in filter(None, tallies):
        extremes = ((tally.least_load, tally.most_load), (tally.least_speed, tally.most_speed))
        for signal, values in zip(component.main_signals, extremes, strict=False):
            plausible = component.rules.plausible[signal]
            if (size := max(map(abs, values))) > plausible.most:
                raise ConflictError(
                    f"From {to_iso(tally.start)} to {to_iso(tally.end)}, the {signal} of {component.name} would reach "
                    f"{quantity(size, plausible.unit)}, which cannot be. Leave that time out if it was measured "
                    "rightly, or exclude it. The factor is the true value over the measured one."
                )


def _overlaps(wec: Wec, new: Correction) -> list[str]:
    """Notes on the exclusions and factors that are in force in the same time."""
    others = {old.id: old for name in new.components for old in wec.rulings.in_force(name)}
    return [
        f"Correction {old.id} {'excludes' if old.factor is None else 'scales'} some of this time, and stays in force."
        + " The factors multiply." * (old.factor is not None and old.action == new.action)
        for old in others.values()
        if old.start < new.end and old.end > new.start and (old.action == "exclude" or old.factor is not None)
    ]


def _rounded(request: Request, entries: list[Entry]) -> tuple[int, int]:
    """To times that cut no entry in two."""
    spans = [entry.span for entry in entries]

    def rounded(time: int, *, up: bool) -> int:
        while cut := [span for span in spans if span[0] < time < span[1]]:
            time = max(end for _, end in cut) if up else min(start for start, _ in cut)
        return time

    outward = request.action in _ROUNDED_OUTWARD
    start, end = rounded(request.start, up=not outward), rounded(request.end, up=outward)
    if start >= end:
        raise ConflictError(
            f"The record cannot be divided that finely there. Ask for {to_iso(rounded(request.start, up=False))} to "
            f"{to_iso(rounded(request.end, up=True))}, if all of that needs the correction."
        )
    return start, end


def _follow(wec: Wec, correction: Correction, tag: str) -> None:
    """Bring the sums, InfluxDB, the estimates and the alarms in line with the rulings."""
    for component in _present(wec, correction):
        before = component.ledger.rulings
        component.ledger.recount()
        changes: dict[int, list[Tally]] = defaultdict(list)
        for entry in component.ledger.book.between(correction.start, correction.end):
            old, new = before.judge(entry).tally, component.ledger.rulings.judge(entry).tally
            if old != new:
                changes[entry.tally.start // HOUR] += filter(None, (old and old.negated(), new))
        if component.points:
            for tallies in changes.values():
                component.points.amend(tag, tallies)
        component.changed()
    wec.refresh()
    wec.review()


def _effects(component: Component, entries: list[Entry], after: RulingsInForce, correction: Correction) -> list[Effect]:
    """On each part that was fitted during the stretch."""
    rulings, effects = (component.ledger.rulings, after), []
    old, new = ([tally for entry in entries if (tally := one.judge(entry).tally)] for one in rulings)
    for part, until in component.ledger.parts.periods():
        if part.since < correction.end and until > correction.start:
            damage = [
                part.initial_damage
                + component.damage_per_wear * math.fsum(s.wear for t in tallies if (s := t.between(part.since, until)))
                for tallies in (old, new)
            ]
            error = component.correction_error(old, new, correction) if old != new else 0.0
            effects.append(Effect(component.name, part.serial, damage[0], damage[1], error))
    return effects

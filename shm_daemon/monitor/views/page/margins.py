"""How near each of a WEC's components is to its limits, and to its share of the budget."""

from shm_daemon.fatigue.weibull import Ageing, time_to_budget
from shm_daemon.monitor.alarms.kinds import KINDS
from shm_daemon.monitor.annotations import View
from shm_daemon.monitor.clock import MINUTE
from shm_daemon.monitor.components.component import Component
from shm_daemon.monitor.wec import Wec

RECENT = 10 * MINUTE


class Peak(View):
    """The worst value of the recent samples, against one limit."""

    kind: str
    signal: str
    title: str
    unit: str
    limit: float
    value: float | None
    share: float | None  # 1 is the limit


class Margins(View):
    peaks: list[Peak]
    used: float
    budget: float
    expected: float | None  # the life used at the planned service


def budgets(wec: Wec, risk: float) -> dict[str, float]:
    """The life that each component will have used when its budget is spent. A PTO's screws share one."""
    balances, exponent = (
        [screw.balance() for screw in wec.screws],
        wec.settings.screw.weibull_exponent if wec.screws else 1,
    )
    rates = [one.rate or 0.0 for one in balances]
    parts = [Ageing(one.used, rate if any(rates) else 1.0, exponent) for one, rate in zip(balances, rates, strict=True)]
    if parts and not time_to_budget(parts, risk):  # It is spent, so each gets a share in proportion to its use.
        parts = [Ageing(0.0, one.used, exponent) for one in balances]
    seconds = time_to_budget(parts, risk) if parts else 0.0
    shares = {screw.name: part.damage + part.rate * seconds for screw, part in zip(wec.screws, parts, strict=True)}
    return shares | {channel.name: 1.0 for channel in wec.channels}


def margins(wec: Wec, risk: float) -> dict[str, Margins]:
    found, seconds = {}, wec.seconds_to_service()
    for name, budget in budgets(wec, risk).items():
        component = wec.components[name]
        balance, expected = component.balance(), None
        if seconds and seconds > 0 and balance.rate is not None:
            expected = balance.used + balance.rate * component.seasons().at_mean_rate(seconds)
        found[name] = Margins(_peaks(component), balance.used, budget, expected)
    return found


def _peaks(component: Component) -> list[Peak]:
    ranges, peaks = _recent_ranges(component), []
    for check in component.rules.checks:
        kind, value, share = KINDS[check.kind], None, None
        if ends := [check.scale * end for end in ranges.get(check.signal, ())]:
            worst = max(map(abs, ends)) if check.either_way else max(ends)
            if check.limit > 0:
                worst = max(worst, 0.0) if check.scale < 0 else worst  # A screw in tension has no compression.
                share = max(0.0, worst / check.limit)
            else:  # A least load is kept negated.
                share = check.limit / worst if worst < 0 else 1.0 + (worst > check.limit)
            value = kind.sign * worst
        unit = kind.unit or component.rules.plausible[check.signal].unit
        peaks.append(Peak(check.kind, check.signal, kind.title, unit, kind.sign * check.limit, value, share))
    return peaks


def _recent_ranges(component: Component) -> dict[str, list[float]]:
    if (tally := component.ledger.history.recent(RECENT)) is None:
        return {}
    extremes = ([tally.least_load, tally.most_load], [tally.least_speed, tally.most_speed])
    ranges = dict(zip(component.main_signals, extremes, strict=False))
    for one in component.signal_history.between(tally.end - RECENT, tally.end):
        for name, spread in one.signals.items():
            ranges.setdefault(name, []).extend((spread.least, spread.most))
    return ranges

"""A digest's title and text: one line for each piece of news about an incident."""

from collections.abc import Callable, Sequence

from shm_daemon.monitor.alarms.causes import cause_of, title_of
from shm_daemon.monitor.alarms.incident_status import counted, spread
from shm_daemon.monitor.alarms.kinds import KINDS
from shm_daemon.monitor.alarms.status import AlarmStatus, nearness

_LINES = 12


class ToldAlarm(AlarmStatus, kw_only=True):
    event: str

    def urgency(self) -> tuple[bool, bool, bool, float]:
        sign = KINDS[self.kind].sign
        figures = (self.peak and sign * self.peak, self.limit and sign * self.limit)
        return self.event == "returned", self.severity != "critical", self.event == "past", nearness(*figures)


def title(wec: str, alarms: Sequence[ToldAlarm]) -> str:
    """The most urgent alarm comes first."""
    first, others = alarms[0], len({cause_of(alarm.kind) for alarm in alarms}) - 1
    lead = {"raised": first.severity.upper(), "past": "Past", "returned": "Returned"}[first.event]
    what = title_of(cause_of(first.kind), first.severity).lower()
    return f"{lead}: {wec or 'shm-daemon'}, {what}" + f" and {others} more" * bool(others)


def text(alarms: Sequence[ToldAlarm], opening: Callable[[ToldAlarm], str], firing: Sequence[str]) -> str:
    """`firing` has the cause of each alarm that is still active."""
    news: dict[tuple[str, str, str], list[ToldAlarm]] = {}
    for alarm in alarms:
        news.setdefault((cause_of(alarm.kind), alarm.event, opening(alarm)), []).append(alarm)
    lines = [words + _line(cause, group) for (cause, _, words), group in news.items()]
    more = [f"And {len(lines) - _LINES} more."] * (len(lines) > _LINES)
    rest = f"{counted(len(set(firing)), 'incident')}, with {counted(len(firing), 'alarm')}" if firing else "nothing"
    return "\n".join([*lines[:_LINES], *more, f"Still active: {rest}."])


def _line(cause: str, alarms: Sequence[ToldAlarm]) -> str:
    worst = alarms[0]
    if len(alarms) == 1:
        return worst.message
    return f"{title_of(cause, worst.severity)}, {spread(alarms)}. The worst is {worst.message}"

"""What the broker's session should be subscribed to, and what earlier configurations left in it.

Each WEC has filters of its own, so that the broker sends a daemon only its share of a farm. Some brokers allow too
few filters for that. They get *wide* ones, and the daemon picks out its share itself.
"""

import logging

from shm_daemon.ingest import topics
from shm_daemon.monitor.journal import Journal, RecordTable, StoredRecord
from shm_daemon.service.mqtt import answers
from shm_daemon.service.mqtt.client import BrokerError, Client, Retained

log = logging.getLogger(__name__)

# AWS IoT Core's limits. It hangs up on a client that passes one, and no packet announces them.
_FILTERS_PER_PACKET = 8
_FEW_FILTERS = 50


class Filters(StoredRecord):
    topics: list[str]


class Subscriptions:
    def __init__(self, journal: Journal, wanted: list[str]) -> None:
        self._narrow, self._wide = wanted, topics.widen(wanted)
        self._table: RecordTable[int, Filters] = journal.table("", "daemon", "subscriptions", Filters)
        self._failed_at: str | None = None
        self._is_first = True
        self.is_ours = topics.FilterSet(wanted).matches
        self._choose(wide=not (set(self._wide) - set(wanted)).isdisjoint(self._held()))

    async def renew(self, client: Client, *, watching: bool) -> bool:
        """Bring the session up to date. False if the broker will not queue messages for it."""
        wanted = self._wide if self.is_wide else self._narrow
        stale = [] if watching else sorted(set(self._held()) - set(wanted))
        # A filter of samples goes only when its successor is there, or a message could fall between the two.
        # What comes twice meanwhile counts once. Where room is short, the other filters make way first.
        early = [topic for topic in stale if self.is_wide and not topics.is_for_samples(topic)]
        for filters in _in_packets(early):
            await client.remove_filters(filters)
        # Once is enough for retained messages, and one that breaks the connection would otherwise pile up.
        retained: Retained = "always" if self._is_first else "if new"
        self._is_first = False
        packets, queues = _in_packets(wanted), True
        # One at a time up to where a limit may lie, to know what the broker hangs up on. Then all at once.
        careful = _FEW_FILTERS // _FILTERS_PER_PACKET + 1
        for group in [*([packet] for packet in packets[:careful]), packets[careful:]]:
            requests = [client.add_filters(packet, int(not watching), retained=retained) for packet in group]
            for filters, request in zip(group, requests, strict=True):
                try:
                    queues &= _granted(filters, await client.answer_to(request))
                except BrokerError as error:
                    crowded = len(wanted) + len(stale) > _FEW_FILTERS and len(group) == 1
                    self._note_failure(filters[0] if crowded and not client.is_blocked() else None, error)
                    raise
        self._failed_at = None
        for filters in _in_packets(sorted(set(stale) - set(early))):
            await client.remove_filters(filters)
        if stale:
            self._table.put(0, Filters(wanted))
        return queues

    def _held(self) -> list[str]:
        """The filters that the session may hold."""
        return self._table.rows[0].topics if self._table.rows else []

    def _choose(self, *, wide: bool) -> None:
        self.is_wide = wide
        wanted = self._wide if wide else self._narrow
        self._table.put(0, Filters([*wanted, *sorted(set(self._held()) - set(wanted))]))

    def _note_failure(self, place: str | None, error: BrokerError) -> None:
        code = error.reason.code if error.reason else answers.FAILURE
        unexplained = code == answers.FAILURE and place is not None and place == self._failed_at
        self._failed_at = place
        if self.is_wide and isinstance(error, FilterError) and code != answers.QUOTA_EXCEEDED:
            self._choose(wide=False)  # The access rules may allow only the narrow ones.
        elif not self.is_wide and (code == answers.QUOTA_EXCEEDED or unexplained) and self._wide != self._narrow:
            self._choose(wide=True)
            log.warning(
                "The broker does not take our %d topic filters. Asking for %d wider ones, such as %r, "
                "and ignoring the messages of other WECs.",
                len(self._narrow),
                len(self._wide),
                self._wide[0],
            )


class FilterError(BrokerError):
    """The broker refused a filter."""


def _granted(filters: list[str], reasons: list[answers.Reason]) -> bool:
    """Whether all have QoS 1."""
    for topic, reason in zip(filters, reasons, strict=False):
        if reason.code >= answers.FAILURE:
            why = f"its access rules or limits do not allow the subscription to {topic!r}"
            if reason.code == answers.QUOTA_EXCEEDED or not topics.is_optional(topic):
                raise FilterError(why, reason)
            log.warning("Going on without a topic of the broker: %s.", why)
    return all(reason.code for reason in reasons)


def _in_packets(filters: list[str]) -> list[list[str]]:
    return [filters[first : first + _FILTERS_PER_PACKET] for first in range(0, len(filters), _FILTERS_PER_PACKET)]

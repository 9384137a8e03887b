"""A recorded load history through the daemon's own monitor."""

from collections.abc import Iterable

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.config.settings import AlarmSettings
from shm_daemon.ingest.samples import Samples
from shm_daemon.monitor.component import Context
from shm_daemon.monitor.journal import Journal
from shm_daemon.monitor.screw import Screw


def analyse(record: Iterable[Samples], settings: ScrewSettings) -> Screw:
    journal = Journal()
    screw = Screw(Context(journal, AlarmSettings()), "record", "1", settings)
    for samples in record:
        screw.feed(samples)
        journal.take()  # Nothing is stored, and the changes must not pile up.
    screw.settle()
    return screw

"""A recorded load history through the daemon's own monitor."""

from collections.abc import Iterable

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.ingest.samples import Samples
from shm_daemon.monitor.component import Context
from shm_daemon.monitor.journal import Journal, Shelf
from shm_daemon.monitor.ledger import Site
from shm_daemon.monitor.screw import Screw
from shm_daemon.monitor.sea import Timeline


def analyse(record: Iterable[Samples], settings: ScrewSettings) -> Screw:
    journal = Journal()
    screw = Screw(Context(journal), "record", "1", settings, Site(Timeline(Shelf(journal, "record", "pto"))))
    for samples in record:
        screw.feed(samples)
        journal.take()  # Nothing is stored, and the changes must not pile up.
    screw.settle()
    return screw

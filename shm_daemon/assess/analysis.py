"""A recorded load history through the daemon's own monitor."""

from collections.abc import Iterable

from shm_daemon.config.ball_screw import ScrewSettings
from shm_daemon.ingest.samples import Samples
from shm_daemon.monitor.component import Context
from shm_daemon.monitor.journal import Journal, Shelf
from shm_daemon.monitor.ledger import Site
from shm_daemon.monitor.screw import Screw
from shm_daemon.monitor.sea import Timeline


def lone_context() -> tuple[Context, Site]:
    """For a component that is in no daemon. Take its journal now and then, or the changes pile up."""
    journal = Journal()
    return Context(journal), Site(Timeline(Shelf(journal, "record", "pto")))


def analyse(record: Iterable[Samples], settings: ScrewSettings) -> Screw:
    context, site = lone_context()
    screw = Screw(context, "record", "1", settings, site)
    for samples in record:
        screw.feed(samples)
        context.journal.take()
    screw.settle()
    return screw

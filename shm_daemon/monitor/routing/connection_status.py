"""The way from the publishers to the components, as whoever wires them up sees it."""

from typing import Annotated, Literal

from shm_daemon.monitor.annotations import View, about


class ServiceStatus(View):
    state: Literal["ok", "down", "not_configured"]
    detail: Annotated[str, about("What is wrong, with the other party's own error.")] = ""


class Services(View):
    daemon: ServiceStatus
    broker: ServiceStatus
    storage: ServiceStatus
    influxdb: ServiceStatus
    data: Annotated[ServiceStatus, about("It is down when messages arrive and all are refused.")]


class IgnoredKey(View):
    key: str
    suggestion: Annotated[str | None, about("The key that it may have meant.")]


class Refusal(View):
    time: str
    topic: str
    reason: str
    detail: str


class Problem(View):
    kind: Literal["broker", "topic", "refused", "key", "unit", "silent"]
    text: str


class Example(View):
    """A message that would be read. If it is published, it counts as a real one."""

    topic: str
    payload: str


class ComponentConnection(View):
    wec: str
    component: str
    state: Annotated[
        Literal["receiving", "refused", "silent", "waiting"], about("It is waiting until its first sample is overdue.")
    ]
    topics: list[str]
    last_message_time: Annotated[str | None, about("By the host's clock, and since the daemon started.")]
    last_message_age_seconds: float | None
    messages_per_second: float | None
    keys_read: Annotated[list[str], about("In the last ten minutes of messages, of which one in 5 s is looked at.")]
    keys_ignored: list[IgnoredKey]
    limits_without_signal: Annotated[list[str], about("The kinds of alarm that cannot come.")]
    refused: int
    last_refusal: Refusal | None
    problems: Annotated[list[Problem], about("The gravest first.")]
    examples: list[Example]


class StrayTopic(View):
    topic: str
    expected: Annotated[str | None, about("The topic that it nearly is.")]
    wec: str | None
    last_time: str


class Connections(View):
    services: Services
    components: Annotated[list[ComponentConnection], about("Those with problems first.")]
    matching: Annotated[int, about("How many there are, before the limit.")]
    with_problems: int
    stray_topics: Annotated[list[StrayTopic], about("Topics that were seen, and that feed nothing.")]
    look_around: Annotated[str, about("Why the daemon cannot look for near misses, if it cannot.")]

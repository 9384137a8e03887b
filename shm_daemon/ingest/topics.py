"""The MQTT topics that the daemon reads and writes."""

PREFIX = "shm/v1"


def samples(wec: str, component: str) -> str:
    return f"{PREFIX}/{wec}/{component}/samples"


def sea_state(wec: str) -> str:
    return f"{PREFIX}/{wec}/sea_state"


def health(wec: str) -> str:
    return f"{PREFIX}/{wec}/health"


def alarms(wec: str) -> str:
    return f"{PREFIX}/{wec}/alarms"


def presence(client_id: str) -> str:
    return f"{PREFIX}/daemon/{client_id}/presence"


def subscriptions(wec: str) -> list[str]:
    """The filters are open, so that a mistyped id is refused in plain sight."""
    return [samples(wec, "screw/+"), samples(wec, "pto"), samples(wec, "channel/+"), sea_state(wec)]


def matches(pattern: str, topic: str) -> bool:
    wanted, levels = pattern.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted, levels = wanted[:-1], levels[: len(wanted) - 1]
    return len(wanted) == len(levels) and all(part in ("+", level) for part, level in zip(wanted, levels, strict=True))

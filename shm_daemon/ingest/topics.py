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
    """The filter for screws is open, so that a mistyped id is refused in plain sight."""
    return [samples(wec, "screw/+"), samples(wec, "pto"), sea_state(wec)]

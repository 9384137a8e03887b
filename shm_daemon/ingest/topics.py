"""The MQTT topics that the daemon reads and writes."""

PREFIX = "shm/v1"


def screw_samples(wec: str, screw: str) -> str:
    return f"{PREFIX}/{wec}/screw/{screw}/samples"


def pto_samples(wec: str) -> str:
    return f"{PREFIX}/{wec}/pto/samples"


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
    return [screw_samples(wec, "+"), pto_samples(wec), sea_state(wec)]

import time


def until(condition, what="the condition", timeout=60):
    """Poll until the condition gives something true, and return that. The timeout only ends a hang."""
    deadline, error = time.monotonic() + timeout, None
    while time.monotonic() < deadline:
        try:
            if result := condition():
                return result
        except OSError as failure:
            error = failure
        time.sleep(0.03)
    raise AssertionError(f"Gave up waiting for {what}" + (f": {error}" if error else ""))

"""systemd's readiness and watchdog messages (sd_notify). Without systemd they go nowhere."""

import contextlib
import os
import socket


def notify(message: str) -> None:
    if path := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.setblocking(False)
            sock.sendto(message.encode(), "\0" + path[1:] if path.startswith("@") else path)

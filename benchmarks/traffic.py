"""A farm's messages in real time, at little cost: the publisher shares its cores with what it measures."""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import msgspec
import numpy as np

from shm_simulators.buoy import Buoy
from shm_simulators.sea import SeaState, steady

_KINDS = 61  # seconds of one simulation, which every WEC repeats from a place of its own
_TURNS = 100  # The WECs take turns within each second.
_CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"  # MQTT 3.1.1, a clean session with no id
_MARK = 1234567890.125


def _templates(packed: bool) -> list[list[bytes]]:
    """For each second and screw, a payload whose time is `_MARK`."""
    model, seconds = Buoy(steady(SeaState(2, 8)), 1, 100), []

    def series(values: np.ndarray) -> object:
        return values.astype("<f4").tobytes() if packed else np.round(values, 2).tolist()

    for _ in range(_KINDS):
        response = model.advance(100)
        assert response.speed is not None
        head = {"time": _MARK, "sample_rate_hz": 100, "speed_rpm": series(60 * response.speed)}
        bodies = [
            head | {"force_n": series(force)} | ({"dtype": "float32"} if packed else {}) for force in response.force
        ]
        seconds.append([(msgspec.msgpack if packed else msgspec.json).encode(body) for body in bodies])
    return seconds


def _publish_packet(topic: bytes, packet_id: int, payload: bytes) -> bytes:
    """QoS 1, for 128 to 16,383 bytes."""
    body = len(topic).to_bytes(2) + topic + packet_id.to_bytes(2) + payload
    return bytes((0x32, len(body) % 128 + 128, len(body) // 128)) + body


class Traffic(threading.Thread):
    """One batch of 100 samples a second for each of four screws of each WEC."""

    def __init__(self, port: int, wecs: list[str], *, packed: bool) -> None:
        super().__init__()
        self._port, self._wecs, self._templates = port, wecs, _templates(packed)
        self._encode = (msgspec.msgpack if packed else msgspec.json).encode
        self.stopping = threading.Event()
        self.sent = self.seconds = 0

    def run(self) -> None:
        with socket.create_connection(("127.0.0.1", self._port)) as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.sendall(_CONNECT)
            unread, began = 4, int(time.time())  # bytes of acknowledgements
            while not self.stopping.is_set():
                for turn in range(_TURNS):
                    time.sleep(max(0.0, began + self.seconds + 1 + turn / _TURNS - time.time()))
                    packets = list(self._packets(turn, float(began + self.seconds)))
                    while unread:
                        unread -= len(connection.recv(unread))
                    connection.sendall(b"".join(packets))
                    unread = 4 * len(packets)
                self.seconds += 1
            while unread:
                unread -= len(connection.recv(unread))

    def messages(self, turn: int, second: int, stamp: float) -> Iterator[tuple[str, bytes]]:
        old, new = self._encode(_MARK), self._encode(stamp)
        for index in range(turn, len(self._wecs), _TURNS):
            for screw, template in enumerate(self._templates[(second + index) % _KINDS], 1):
                yield f"shm/v1/{self._wecs[index]}/screw/{screw}/samples", template.replace(old, new, 1)

    def _packets(self, turn: int, stamp: float) -> Iterator[bytes]:
        for topic, payload in self.messages(turn, self.seconds, stamp):
            self.sent += 1
            yield _publish_packet(topic.encode(), self.sent % 65535 + 1, payload)


@contextmanager
def traffic(port: int, wecs: list[str], *, packed: bool = False) -> Iterator[Traffic]:
    source = Traffic(port, wecs, packed=packed)
    source.start()
    try:
        yield source
    finally:
        source.stopping.set()
        source.join()

"""Writes line protocol to InfluxDB 1.x, 2 or 3, and says what the answer means."""

import time
from email.utils import parsedate_to_datetime
from typing import NamedTuple

from urllib3.exceptions import HTTPError

from shm_daemon import __version__
from shm_daemon.config.connections import InfluxSettings
from shm_daemon.service.influx.library import ApiException, Configuration, RESTClientObject

_TIMEOUT_MS = 10_000
_MAX_RETRY_AFTER = 3600.0
_REFUSALS = (400, 413, 422)


class RetryError(Exception):
    """The points are fine, and must be sent again later."""

    def __init__(self, message: str, seconds: float | None = None) -> None:
        super().__init__(message)
        self.seconds = seconds


class Refusal(NamedTuple):
    """An answer that may blame some of the points, but may as well blame the organisation or come from a proxy."""

    words: str
    server_time: float  # seconds since 1970


class InfluxClient:
    """Its methods block."""

    def __init__(self, settings: InfluxSettings) -> None:
        self._token = settings.read_token()
        configuration = Configuration()
        configuration.timeout = _TIMEOUT_MS
        configuration.ssl_ca_cert = str(settings.ca_file) if settings.ca_file else None
        self._client, self._url = RESTClientObject(configuration), settings.url.removesuffix("/")
        self._headers = {"Content-Type": "text/plain", "User-Agent": f"shm-daemon/{__version__}"}
        if self._token:
            self._headers["Authorization"] = f"Token {self._token}"
        organisation = [("org", settings.org)] if settings.org else []
        self._routes = [
            ("/api/v2/write", [("bucket", settings.bucket), *organisation, ("precision", "ns")]),
            ("/write", [("db", settings.bucket)]),  # All that 1.7 and earlier have.
        ]

    def write(self, lines: list[str]) -> Refusal | None:
        """Raises RetryError if the answer says nothing about the points."""
        body = "\n".join(lines).encode()
        answers = []
        for route in list(self._routes):
            try:
                answer = self._client.request("POST", self._url + route[0], route[1], self._headers, body)
            except ApiException as error:
                # A later version answers 404 for a missing bucket, and then refuses the other route too.
                answers.append(f"{error.status} {self._words(error)} on {route[0]}")
                if error.status in _REFUSALS:
                    return Refusal(answers[-1], _date((error.headers or {}).get("Date")) or time.time())
                if error.status != 404:
                    raise RetryError("; ".join(answers), _seconds(error.retry_after)) from None
            except (HTTPError, OSError, ValueError) as error:
                raise RetryError(f"no answer ({error.__cause__ or error})") from None
            else:
                if (status := answer.status) != 204 and "html" in answer.getheader("Content-Type", ""):
                    raise RetryError(f"{status} with a web page on {route[0]}. Check the url, and any proxy's login")
                self._routes.sort(key=lambda other: other is not route)
                return None
        raise RetryError(f"{'; '.join(answers)}. Create the bucket or database")

    def _words(self, error: ApiException) -> str:
        words = " ".join(str(error.body or error.reason).split())
        return (words.replace(self._token, "***") if self._token else words)[:500]


def _date(header: str | None) -> float | None:
    try:
        return parsedate_to_datetime(header or "").timestamp()
    except ValueError:
        return None


def _seconds(retry_after: str | None) -> float | None:
    """Retry-After is a number of seconds or a date."""
    if retry_after and retry_after.strip().isdecimal():
        return min(float(retry_after), _MAX_RETRY_AFTER)
    date = _date(retry_after)
    return None if date is None else min(max(date - time.time(), 0.0), _MAX_RETRY_AFTER)

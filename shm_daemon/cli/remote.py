"""Calls a running daemon."""

import json
import os
import urllib.error
import urllib.request
from http.client import HTTPException
from pathlib import Path
from typing import Any

from shm_daemon.config.connections import read_secret, split_url
from shm_daemon.config.errors import InputError
from shm_daemon.config.fields import Address
from shm_daemon.config.loading import load_settings

_TIMEOUT_SECONDS = 60


class Remote:
    def __init__(self, url: str | None, config: Path | None, token_file: Path | None) -> None:
        self._token = os.environ.get("SHM_HTTP__TOKEN") or os.environ.get("SHM_HTTP_TOKEN")
        if config:
            settings = load_settings(config)
            host, port = settings.http.listen
            url = url or f"http://{Address({'0.0.0.0': '127.0.0.1', '::': '::1'}.get(host, host), port)}"
            self._token = settings.http.read_token()
            stored = settings.storage.directory / "token"
            if not token_file and not self._token and os.access(stored, os.R_OK):
                token_file = stored
        url = url or "127.0.0.1:9464"
        self._url = (url if "://" in url else f"http://{url}").rstrip("/")
        try:
            split_url(self._url, ("http", "https"), "http://127.0.0.1:9464")
        except ValueError as error:
            raise InputError(f"--url: {error}.") from None
        if token_file:
            try:
                self._token = read_secret("token", None, token_file)
            except ValueError as error:
                raise InputError(f"{token_file}: {error}.") from None

    def get(self, path: str) -> Any:
        return self._call(path, None)

    def post(self, path: str, body: object) -> Any:
        return self._call(path, json.dumps(body).encode())

    def choose_wec(self, wec: str | None) -> str:
        """The one that was named, or else the daemon's only one."""
        if wec is not None:
            return wec
        wecs: list[str] = [entry["id"] for entry in self.get("/api/v1/status")["wecs"]]
        if len(wecs) > 1:
            raise InputError(f"--wec: name one of the daemon's WECs: {', '.join(wecs[:20])}.")
        return wecs[0]

    def choose_alarms(self, kind: str, wec: str | None, component: str | None) -> list[dict[str, Any]]:
        """The listed alarms that fit. They must be of one WEC."""
        found = {
            (alarm["wec"], alarm["component"]): None
            for alarm in self.get("/api/v1/alarms")["alarms"]
            if alarm["kind"] == kind and wec in (None, alarm["wec"]) and component in (None, alarm["component"])
        }
        if not found and wec and component:  # It may be shelved, and not be listed.
            found[wec, component] = None
        if not found:
            raise InputError(f"No {kind} alarm fits. `shm-daemon alarms list` shows them.")
        if len({place[0] for place in found}) > 1:
            raise InputError(f"--wec: several WECs have a {kind} alarm. Name one.")
        return [{"wec": place[0], "component": place[1], "kind": kind} for place in found]

    def _call(self, path: str, body: bytes | None) -> Any:
        request = urllib.request.Request(self._url + path, body, {"Content-Type": "application/json"})
        if self._token:
            request.add_unredirected_header("Authorization", f"Bearer {self._token}")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(request, timeout=_TIMEOUT_SECONDS) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            raise InputError(f"{self._url}: {_explain(error)}") from None
        except OSError as error:
            raise InputError(
                f"{self._url}: no daemon answers ({getattr(error, 'reason', error)}). "
                "Start it, or pass its --url or --config."
            ) from None
        except (ValueError, HTTPException):
            raise InputError(f"{self._url}: this does not answer like shm-daemon. Check --url and the token.") from None


def _explain(error: urllib.error.HTTPError) -> str:
    if error.code == 401:
        return "the token is missing or wrong. Pass the daemon's --config, or --token-file, or set SHM_HTTP__TOKEN."
    try:
        return str(json.load(error)["error"])
    except (ValueError, KeyError, TypeError):
        return f"it answers {error.code}, and not like shm-daemon. Check --url."

"""The HTTP server: who may call what, and how errors are answered."""

import hmac
import ipaddress
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import BasicAuth, web
from aiohttp.typedefs import Handler

from shm_daemon.config.connections import HttpSettings
from shm_daemon.config.errors import InputError
from shm_daemon.config.fields import Address
from shm_daemon.ingest.samples import RefusalError
from shm_daemon.monitor.journal import UnreadableError
from shm_daemon.monitor.wear.replacements import ConflictError

_PROBES = ("/healthz", "/readyz")
_PAGE_HEADER = "X-Shm-Page"
_NO_TOKEN = (
    "This needs the daemon's token, as `Authorization: Bearer TOKEN`, or in a browser as the password of any user. "
    "Unless http.token or http.token_file is set, it is in the file `token` in the daemon's state directory."
)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
}


class ApiError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def _presents(request: web.Request, token: str) -> bool:
    header = request.headers.get("Authorization", "")
    scheme, _, offered = header.partition(" ")
    # A browser adds Basic credentials to other sites' requests too, so alone they are good for reading only. It lets
    # no other site add a header without our leave, which we never give. So our page need not ask for the token again.
    if scheme.lower() == "basic" and (request.method in ("GET", "HEAD") or _PAGE_HEADER in request.headers):
        try:
            offered = BasicAuth.decode(header).password
        except ValueError:
            return False
    elif scheme.lower() != "bearer":
        return False
    return hmac.compare_digest(offered.strip().encode(errors="replace"), token.encode())


def build_application(routes: list[web.RouteDef], settings: HttpSettings, token: str, max_body: int) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        reading = request.method in ("GET", "HEAD")
        protected = not reading or (settings.protect_reads and request.path not in _PROBES)
        try:
            if protected and not _presents(request, token):
                raise ApiError(401, _NO_TOKEN)
            response = await handler(request)
        except ApiError as error:
            response = web.json_response({"error": str(error)}, status=error.status)
        except RefusalError as error:
            response = web.json_response({"error": f"{error}."}, status=400)
        except ConflictError as error:
            response = web.json_response({"error": str(error)}, status=409)
        except UnreadableError as error:
            response = web.json_response({"error": f"The daemon {error}. Repair the disk and try again."}, status=503)
        except web.HTTPError as error:
            response = web.json_response({"error": error.text}, status=error.status)
        if response.status == 401:
            response.headers["WWW-Authenticate"] = 'Basic realm="shm-daemon"' if reading else "Bearer"
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    application = web.Application(middlewares=[guard], client_max_size=max_body)
    application.add_routes(routes)
    return application


@asynccontextmanager
async def serve(application: web.Application, listen: Address) -> AsyncIterator[Address]:
    """Yields the address that it listens on, which tells the port if 0 was asked for."""
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1.0)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, listen.host, listen.port).start()
        except OSError as error:
            raise InputError(
                f"http.listen: cannot listen on {listen} ({error.strerror}). Choose a free port."
            ) from None
        yield Address(listen.host, runner.addresses[0][1])
    finally:
        await runner.cleanup()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"

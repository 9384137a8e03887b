"""The page at /."""

from html import escape

from aiohttp import web

from shm_daemon.monitor.farm import Farm
from shm_daemon.monitor.wording import duration, percent
from shm_daemon.service.clock import now


def page_routes(farm: Farm) -> list[web.RouteDef]:
    async def page(request: web.Request) -> web.Response:
        lines = [
            f"{wec['id']} screw {s['id']}: {percent(s['damage'])} used, {duration(s['remaining_life_seconds'])} left"
            for wec in farm.status(now())["wecs"]
            for s in wec["screws"]
        ]
        lines += [f"Alarm: {a['wec'] or ''} {a['component']} {a['kind']}" for a in farm.describe_alarms()]
        head = '<!doctype html><meta http-equiv="refresh" content="2"><title>shm-daemon</title>'
        return web.Response(text=head + "".join(f"<p>{escape(line)}" for line in lines), content_type="text/html")

    return [web.get("/", page)]

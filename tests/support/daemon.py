"""The real command, in a process of its own.

That process is forked from one that has done the slow imports. A test of a cold start, of memory or of what is
imported needs a new interpreter: it runs `COMMAND` itself, or sets a daemon's `cold`.
"""

import json
import os
import sys
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.support.forking import ForkedCommand, run_forked
from tests.support.servers import Server, request
from tests.support.waiting import until

COMMAND = [sys.executable, "-m", "shm_daemon"]
ONE_WEC = '[[wec]]\nid = "wec-01"\nball_screw = "infinitywec-full-normal"\n'
LINE = '[[wec.channel]]\nid = "line-1"\nunit = "kN"\nsn_curve = "dnv-e301-stud-chain"\nchain_diameter = "76 mm"\n'


def many_wecs(count):
    return "".join(ONE_WEC.replace("wec-01", f"wec-{number:02d}") for number in range(1, count + 1))


def command(*arguments, **options):
    return run_forked(arguments, **options)


def result(*arguments, **options):
    finished = command(*arguments, "--json", **options)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


class Daemon(Server):
    cold = False

    def __init__(self, directory, broker_url):
        super().__init__(directory)
        self.broker_url = broker_url
        self.state = self.directory / "state"
        self.config = self.directory / "shm.toml"
        self.configure()

    def __enter__(self):
        return self

    def configure(self, more="", *, mqtt="", http="", wecs=ONE_WEC):
        self.config.write_text(
            f'[mqtt]\nurl = "{self.broker_url}"\n{mqtt}\n[http]\nlisten = "127.0.0.1:{self.port}"\n{http}\n'
            f'[storage]\ndirectory = "state"\n{more}\n{wecs}'
        )
        return self

    def command(self):
        return [*COMMAND, "run", "--config", str(self.config)]

    def launch(self, log):
        line = self.command()
        if self.cold or line[: len(COMMAND)] != COMMAND:
            return super().launch(log)
        with Path(os.devnull).open() as nothing:
            return ForkedCommand(line[len(COMMAND) :], nothing, log, log)

    def start(self, subscribed=True):
        super().start()
        if subscribed:
            self.wait_until_ready()
        return self

    def restart(self):
        assert self.stop() == 0
        return self.start()

    def children(self):
        return psutil.Process(self.process.pid).children()

    def is_subscribed(self):
        return request(f"{self.url}/readyz")[0] == 200

    def wait_until_ready(self):
        until(self.is_subscribed, "the daemon to be ready")

    def get(self, path):
        status, text = request(self.url + path)
        assert status == 200, text
        return json.loads(text)

    def post(self, path, body):
        token = (self.state / "token").read_text().strip()
        status, text = request(self.url + path, body, {"Authorization": f"Bearer {token}"})
        return status, json.loads(text)

    def wec(self):
        return self.get("/api/v1/status")["wecs"][0]

    def screw(self, index=0):
        return self.wec()["screws"][index]

    def counted(self, samples, index=0):
        """The screw's status once it has this many samples."""
        until(lambda: self.screw(index)["samples"] >= samples, f"{samples} samples")
        return self.screw(index)

    def alarms(self):
        return {alarm["kind"]: alarm for alarm in self.get("/api/v1/alarms")["alarms"]}

    def metric(self, name, **labels):
        """The sum over the series that have these labels."""
        families = text_string_to_metric_families(request(f"{self.url}/metrics")[1])
        samples = (sample for family in families for sample in family.samples)
        return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())

import subprocess
import sys

import pytest

PROGRAM = """
import gc
import shm_daemon.service.influx.library
modules = {kind.__module__ for kind in gc.get_objects() if isinstance(kind, type)}
print(sorted(name for name in modules if str(name).startswith(("influxdb_client.domain", "reactivex"))))
from influxdb_client import Point
print(Point("screw").field("damage", 0.5).to_line_protocol())
"""


@pytest.mark.slow
def test_the_clients_models_stay_unloaded_until_someone_imports_the_library():
    finished = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    assert finished.stdout.splitlines() == ["[]", "screw damage=0.5"]

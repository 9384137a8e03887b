import os
import subprocess
import sys

import pytest

PROGRAM = """
import sys
from shm_daemon.fatigue.compilation import FLOAT, kernel

@kernel(FLOAT)
def twice(x):
    return 2 * x

print(twice(21), "numba.np.linalg" in sys.modules)
"""


@pytest.mark.slow
def test_a_cached_kernel_runs_without_loading_the_compiler_and_a_torn_cache_does_no_harm(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment, text=True)

    (tmp_path / "program.py").write_text(PROGRAM)
    assert (run(), run()) == ("42.0 True\n", "42.0 False\n")
    (compiled,) = tmp_path.glob("cache/*/*.nbc")
    compiled.write_bytes(compiled.read_bytes()[:100])
    assert run() == "42.0 True\n"

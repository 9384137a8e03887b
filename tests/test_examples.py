import re
import subprocess
import sys

import pytest


@pytest.mark.slow
@pytest.mark.waits
def test_the_careful_controller_ends_the_interval_within_the_budget_and_the_greedy_one_does_not():
    output = subprocess.check_output([sys.executable, "examples/health_aware_control.py", "1"], text=True)
    greedy, careful, lost = map(int, re.findall(r"(-?\d+) %", output))
    assert (greedy > 100, 50 < careful <= 100) == (True, True)
    assert 0 < lost < 100 * (1 - careful / greedy) / 1.5

PYTHON ?= python3
BIN := .venv/bin
# OpenBLAS's idle threads spin beside the tests' other processes, and each of those would compile the source again.
PYTEST := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest
ARM := .venv-arm64
KERNEL_TESTS := $(addprefix tests/,fatigue/test_ball_screw.py fatigue/test_loads.py fatigue/test_rainflow.py \
	monitor/sensors/test_faults_found.py::test_a_mooring_line \
	monitor/sensors/test_delivery.py::test_a_spike_in_late_data_is_doubted)

.PHONY: demo test quick lint soak schedules bench wheel-check arm64 pins servers encoder

demo: .venv/.runtime
	$(BIN)/shm-daemon demo $(ARGS)

test: .venv/.development servers encoder
	$(PYTEST) -n 3 --dist worksteal $(ARGS)

quick: .venv/.development
	$(PYTEST) -n 2 --dist worksteal --quick -rfE $(ARGS)

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

soak: .venv/.development servers
	SHM_SOAK_KILLS=100 $(PYTEST) --timeout=3600 tests/service/test_soak.py

schedules: .venv/.development
	SHM_SCHEDULES=100000 $(PYTEST) -n 2 --timeout=0 tests/monitor/stream/test_schedules.py

bench: .venv/.development servers
	$(BIN)/python -m benchmarks $(ARGS)

wheel-check:
	sh scripts/check-wheel.sh $(PYTHON)

arm64: export OPENBLAS_NUM_THREADS = 1
arm64: export PYTHONDONTWRITEBYTECODE =
arm64: export PYTHONPATH = $(CURDIR):$(CURDIR)/simulators
arm64: export NUMBA_CACHE_DIR = $(CURDIR)/$(ARM)/kernels
arm64: $(ARM)/.installed
	$(ARM)/bin/python -c 'import platform; assert platform.machine() == "aarch64"'
	$(ARM)/bin/python -m pytest --timeout=3600 $(KERNEL_TESTS) $(ARGS)
	$(PYTHON) scripts/check_demo.py 60 $(ARM)/bin/python -m shm_daemon demo --wecs 2

pins: .venv/.development
	$(BIN)/uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 pyproject.toml \
		--all-extras -o requirements/development.txt
	$(BIN)/uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 pyproject.toml \
		-c requirements/development.txt -o requirements/runtime.txt

servers:
	@sh scripts/test-servers.sh

# The independent Sparkplug encoder that tests use.
encoder: tests/support/node_modules/.installed

tests/support/node_modules/.installed: tests/support/package.json | servers
	@if command -v npm >/dev/null; then \
		npm install --silent --no-package-lock --ignore-scripts --prefix tests/support && touch $@; fi

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.%: requirements/%.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --requirement $<
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

$(ARM)/bin/python: scripts/arm64-python.sh
	sh $< $(ARM)

# The wheel brings the dependencies and the page's libraries. The code that runs is the checkout's.
$(ARM)/.installed: $(ARM)/bin/python requirements/development.txt pyproject.toml | .venv/.development
	$(BIN)/uv build --quiet --wheel --clear --out-dir $(ARM)/wheel
	$(BIN)/uv pip install --quiet --python $< --constraint requirements/development.txt $(ARM)/wheel/*.whl \
		pytest pytest-timeout hypothesis playwright psutil rainflow scipy
	touch $@

#!/bin/sh
# Builds the wheel, installs it outside the checkout, and runs the demo from there.
set -eu
tools=$1
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$tools/python" -m pip wheel --quiet --no-deps --wheel-dir "$scratch" .
"$tools/uv" venv --quiet --python "$tools/python" "$scratch/venv"
"$tools/uv" pip install --quiet --python "$scratch/venv/bin/python" -c requirements/runtime.txt "$scratch"/*.whl
cd "$scratch"
venv/bin/shm-daemon demo --duration 3 >demo.txt
cat demo.txt
grep -q wec-01 demo.txt
venv/bin/shm-daemon check-config --sample >shm.toml
venv/bin/shm-daemon check-config shm.toml

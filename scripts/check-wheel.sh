#!/bin/sh
# Builds the wheel, installs it offline outside the checkout, and runs the demo from there.
set -eu
check_demo="$PWD/scripts/check_demo.py"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$1" -m venv "$scratch/tools"
export PYTHON="$scratch/tools/bin/python"

deploy/make-bundle.sh "$scratch/bundle" "$(uname -m)" "$("$PYTHON" -c 'import sysconfig; print(sysconfig.get_python_version())')"
cd "$scratch"
ROOT="$scratch/root" TRIAL=yes bundle/install.sh
"$PYTHON" "$check_demo" 3 root/usr/local/bin/shm-daemon demo --wecs 1

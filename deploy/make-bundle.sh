#!/bin/sh
# Fills a folder with all that install.sh needs on a controller with no network.
#
#   deploy/make-bundle.sh FOLDER [x86_64|aarch64] [PYTHON_VERSION]
set -eu
here=$(cd "$(dirname "$0")" && pwd)
folder=${1:?"Name the folder to fill."}
machine=${2:-$(uname -m)}
version=${3:-3.11}
python=${PYTHON:-python3}

platforms="--platform manylinux2014_$machine"
for glibc in $(seq 17 36); do
    platforms="$platforms --platform manylinux_2_${glibc}_$machine"
done

mkdir -p "$folder/wheels"
rm -f "$folder"/wheels/*.whl
"$python" -m pip wheel --quiet --no-deps --wheel-dir "$folder/wheels" "$here/.."
# shellcheck disable=SC2086
"$python" -m pip download --quiet --dest "$folder/wheels" --only-binary :all: --python-version "$version" $platforms \
    --constraint "$here/../requirements/development.txt" "$folder"/wheels/shm_daemon-*.whl apprise
cp -R "$here/install.sh" "$here/systemd" "$folder/"
echo "Copy $folder to the controller, and run its install.sh as root."

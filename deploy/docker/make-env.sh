#!/bin/sh
# Writes .env beside compose.yaml, with a random value for each secret that it asks for.
set -eu
cd "$(dirname "$0")"
[ ! -e .env ] || { echo ".env exists already, and the volumes hold its passwords." >&2; exit 2; }
umask 077
grep -o '[A-Z_]*:?' compose.yaml | tr -d ':?' | sort -u | while read -r name; do
    echo "$name=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
done >.env
echo "Wrote $PWD/.env."

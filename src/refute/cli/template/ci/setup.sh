#!/usr/bin/env bash
# Installs Refute into .venv, from where ci/requirements.txt says.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! grep -q '^[^#]*refute' ci/requirements.txt; then
    echo "ci/requirements.txt does not say where to install Refute from" >&2
    exit 2
fi
python3 -m venv .venv
.venv/bin/python -m pip install --quiet --requirement ci/requirements.txt

#!/usr/bin/env bash
# Installs make and Python's venv module where Debian lacks them, then sets up .venv.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v make >/dev/null || ! python3 -c 'import ensurepip, venv' 2>/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq make python3 python3-venv
fi
make setup

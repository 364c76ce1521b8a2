#!/usr/bin/env bash
# Strict type checking of the source, and of the Python in spec/.
set -euo pipefail
cd "$(dirname "$0")/.."

.venv/bin/mypy

#!/usr/bin/env bash
# Strict type checking of the source.
set -euo pipefail
cd "$(dirname "$0")/.."

.venv/bin/mypy

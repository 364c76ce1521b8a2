#!/usr/bin/env bash
# Style, formatting, and the contract that imports go one way.
set -euo pipefail
cd "$(dirname "$0")/.."

.venv/bin/ruff check .
.venv/bin/ruff format --check .
.venv/bin/lint-imports

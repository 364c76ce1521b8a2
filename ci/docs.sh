#!/usr/bin/env bash
# Builds the manual into site/. A link to a missing page or heading fails it.
set -euo pipefail
cd "$(dirname "$0")/.."

.venv/bin/mkdocs build --strict

#!/usr/bin/env bash
# The test suite.
set -euo pipefail
cd "$(dirname "$0")/.."

# The tests start the command many times, and would otherwise compile its source each time.
unset PYTHONDONTWRITEBYTECODE
make test

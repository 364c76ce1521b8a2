#!/usr/bin/env bash
# The test suite.
set -euo pipefail
cd "$(dirname "$0")/.."

make test

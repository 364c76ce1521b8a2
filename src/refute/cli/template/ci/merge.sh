#!/usr/bin/env bash
# Joins the shards in reports/, and fails if one is missing or a verdict is not as expected.
set -euo pipefail
cd "$(dirname "$0")/.."

"${REFUTE:-.venv/bin/refute}" merge reports/shard-*.json --junit reports/junit.xml "$@"

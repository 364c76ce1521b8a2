#!/usr/bin/env bash
# One shard of the metatheory, into reports/: ci/shard.sh I/N [OPTIONS OF refute check]
set -euo pipefail
cd "$(dirname "$0")/.."

shard=${1:?usage: ci/shard.sh I/N [OPTIONS]}
shift
mkdir -p reports
report=reports/shard-${shard%/*}.json
status=0
"${REFUTE:-.venv/bin/refute}" check --shard "$shard" --json --no-github "$@" >"$report" || status=$?

# Verdicts are for ci/merge.sh to judge. A shard fails only if it did not finish its report.
if [[ $status == [013] && -s $report ]]; then
    exit 0
fi
exit $((status ? status : 1))

#!/usr/bin/env bash
# Installs the last commit from a wheel, an sdist and a git URL, and uses each outside the checkout.
set -euo pipefail
cd "$(dirname "$0")/.."

checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# As on Windows, where git checks out a link as a plain file.
git clone --quiet --config core.symlinks=false "$checkout" clone
"$checkout/.venv/bin/python" -m pip wheel --quiet --no-deps --wheel-dir wheels ./clone
"$checkout/.venv/bin/python" -m venv builder
builder/bin/pip install --quiet cython hatchling setuptools
(cd clone && ../builder/bin/hatchling build --target sdist --directory ../sdists)
cp clone/examples/stlc.rules .
rm -rf clone

for source in wheels/refute-*.whl sdists/refute-*.tar.gz "git+file://$checkout"; do
    echo "== $source"
    rm -rf venv project
    "$checkout/.venv/bin/python" -m venv venv
    venv/bin/pip install --quiet "$source"
    for folder in spec properties generators; do
        test -d venv/lib/python*/site-packages/refute/bundled/"$folder"
    done
    diff <(cd "$checkout/spec" && git ls-files '*.py' | sort) \
        <(cd venv/lib/python*/site-packages/refute_spec && find . -name '*.py' | cut -c3- | sort)
    diff <(cd "$checkout/properties" && git ls-files '*.case' | sort) \
        <(cd venv/lib/python*/site-packages/refute/bundled/properties &&
            find . -name '*.case' | cut -c3- | sort)
    venv/bin/python -c 'import refute_spec.ml.records, refute_spec.sums.cupto'
    venv/bin/python -c 'import refute.kernel._native'
    venv/bin/refute list
    venv/bin/refute check stlc.rules --cases 300
    venv/bin/refute check lambda_i --cases 100 "$@"
    venv/bin/refute init project
    (cd project && ../venv/bin/pytest -q)
done

echo "== without a C compiler"
CC=false venv/bin/pip install --quiet --force-reinstall --no-deps --no-cache-dir sdists/refute-*.tar.gz
venv/bin/refute check stlc.rules:simple --cases 30 2>errors
test "$(grep -c 'not compiled' errors)" = 1

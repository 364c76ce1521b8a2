#!/usr/bin/env bash
# Installs make, a C compiler, Python's venv module and headers, Chromium and Ott where Debian lacks
# them, then sets up .venv, with Neovim from conda-forge.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v make >/dev/null || ! python3 -c 'import ensurepip, venv' 2>/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq make python3 python3-venv
fi
headers=$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')
if ! command -v cc >/dev/null || [[ ! -f $headers/Python.h ]]; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq gcc libc6-dev python3-dev
fi
# The tests that lay out the HTML reports need a browser, and are skipped without one.
if ! command -v chromium chromium-browser google-chrome >/dev/null; then
    { apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium; } ||
        echo "Chromium could not be installed, so the browser tests will be skipped." >&2
fi
if ! command -v ott >/dev/null; then
    { apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq ott-tools; } ||
        echo "Ott could not be installed, so it will not check the tests' Ott files." >&2
fi
make setup
# Debian's Neovim is too old to start a language server as editors/neovim does.
if ! command -v nvim >/dev/null && [[ ! -e .venv/bin/nvim ]]; then
    { micromamba create -y -q -p "$PWD/.venv/neovim" -c conda-forge nvim &&
        ln -s ../neovim/bin/nvim .venv/bin/nvim; } ||
        echo "Neovim could not be installed, so its test will be skipped." >&2
fi

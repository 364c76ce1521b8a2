name: tests

on:
  push:
    branches: [main, master]
  pull_request:

permissions:
  contents: read

jobs:
  step:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        script: [lint, types, docs, test, package, extension]
    steps:
      - uses: actions/checkout@v4
        with:
          # ci/package.sh installs from a clone of the checkout.
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash ci/setup.sh
      - run: bash ci/${{ matrix.script }}.sh

name: metatheory

on:
  push:
    branches: [main, master]
  pull_request:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  shard:
    runs-on: ubuntu-latest
    timeout-minutes: 180
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    env:
      SHARD: ${{ matrix.shard }}/${{ strategy.job-total }}
      LONG: ${{ github.event_name == 'schedule' || github.event_name == 'workflow_dispatch' }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash ci/setup.sh
      - name: Check, with a fixed seed
        if: env.LONG != 'true'
        run: bash ci/shard.sh "$SHARD"
      # The number of the run is new each night, and the same in all its shards.
      - name: Check for longer, with a fresh seed
        if: env.LONG == 'true'
        run: bash ci/shard.sh "$SHARD" --seed "$GITHUB_RUN_NUMBER" --seconds 60 --save
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: shard-${{ matrix.shard }}
          path: reports/shard-*.json
          overwrite: true
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() && env.LONG == 'true' }}
        with:
          name: regressions-${{ matrix.shard }}
          path: properties/regressions
          if-no-files-found: ignore
          overwrite: true

  merge:
    needs: shard
    # It also runs after a shard has failed, as a job that is skipped would count as passed.
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash ci/setup.sh
      - uses: actions/download-artifact@v4
        with:
          pattern: shard-*
          path: reports
          merge-multiple: true
      - run: bash ci/merge.sh
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: report
          path: reports
          overwrite: true

name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      image: node:20-bookworm
      # The sanitizers turn off address randomization, which Docker's default filter forbids.
      options: --security-opt seccomp=unconfined
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - uses: actions/cache@v4
        with:
          path: reference-data
          key: reference-data-${{ hashFiles('scripts/reference-data.txt') }}
      - run: npm run data
      - run: bash .ci/run

name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    # Ubuntu 24.04's MPICH starts each rank as a job of its own, which bsf rightly refuses.
    runs-on: ubuntu-22.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          # cargo can't fetch from a shallow clone, and scripts/test-install has it fetch this one.
          fetch-depth: 0
      # The snapshots of compile errors are in this version's words.
      - run: rustup toolchain install 1.95.0 --profile minimal --component clippy,rustfmt && rustup default 1.95.0
      - run: scripts/test

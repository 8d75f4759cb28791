name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-latest
    # Python 3.11 and PostgreSQL 15, the oldest that are supported. .ci/run installs them.
    container: debian:bookworm
    timeout-minutes: 30
    env:
      LANG: C.UTF-8
    steps:
      - name: Install git, which the checkout and a test need
        run: |
          apt-get update -qq && apt-get install -y -qq git ca-certificates
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: .ci/run

# Tests wshex and builds its release files on Linux, macOS and Windows. It publishes nothing.
# This file passes actionlint, but it has not run.
name: Test and build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - os: ubuntu-latest
          - os: macos-latest
          # Spark needs Hadoop's native programs there.
          - os: windows-latest
            pytest: --ignore python/tests/test_spark.py
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - name: Keep line ends and links as they are
        run: |
          git config --global core.autocrlf false
          git config --global core.symlinks true
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.10"
      - name: Install the oldest Rust that wshex supports
        run: |
          version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
          rustup toolchain install "$version" --profile minimal --no-self-update
          rustup default "$version"
      - run: ./run-tests
        env:
          PYTEST_ADDOPTS: ${{ matrix.pytest }}

  crates:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - run: rustup toolchain install stable --profile minimal --no-self-update
      - run: cargo +stable package --workspace --exclude wshex-python --locked

  # An optimised build is slow, so it waits for a tag or for someone to ask.
  build:
    if: github.ref_type == 'tag' || github.event_name == 'workflow_dispatch'
    strategy:
      fail-fast: false
      matrix:
        include:
          - os: ubuntu-latest
            files: archive wheel source
          - os: macos-latest
            files: archive wheel
          - os: windows-latest
            files: archive wheel
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    steps:
      - name: Keep line ends and links as they are
        run: |
          git config --global core.autocrlf false
          git config --global core.symlinks true
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Install Rust
        run: |
          rustup toolchain install stable --profile minimal --no-self-update
          rustup default stable
      - run: python release/make.py --only ${{ matrix.files }}
      - uses: actions/upload-artifact@v6
        with:
          name: files-${{ matrix.os }}
          path: dist
          if-no-files-found: error

  collect:
    needs: [test, crates, build]
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/download-artifact@v7
        with:
          pattern: files-*
      - name: Join the files and their checksums
        run: |
          mkdir dist
          mv files-*/wshex-* dist
          cat files-*/SHA256SUMS > dist/SHA256SUMS
          cd dist
          sha256sum --check SHA256SUMS
      - uses: actions/upload-artifact@v6
        with:
          name: release
          path: dist

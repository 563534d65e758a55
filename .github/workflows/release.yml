# Builds every binary, tests each on its own platform, and on a version tag publishes them together.
name: Release

on:
  push:
    tags: ['v*']
  workflow_dispatch:

permissions:
  contents: read

env:
  # The suites that need nothing but a binary.
  TEST: npx vitest run test/kernels test/runtime/team.test.ts

jobs:
  linux:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
        libc: [glibc, musl]
        include:
          - { libc: glibc, build: 'node:20-bookworm', oldest: 'node:20-buster-slim' } # glibc 2.28
          - { libc: musl, build: 'node:20-alpine', oldest: 'node:20-alpine' }
    runs-on: ${{ matrix.runner }}
    env:
      DOCKER: docker run --rm --volume ${{ github.workspace }}:/orthant --workdir /orthant
    steps:
      - uses: actions/checkout@v4
      - name: Build and test
        run: |
          $DOCKER ${{ matrix.build }} sh -ec "
            if [ ${{ matrix.libc }} = musl ]; then apk add --no-cache g++ make python3; fi
            npm ci
            $TEST"
      - name: Run on a bare image, without libgomp
        run: $DOCKER --env ORTHANT_BACKEND=native ${{ matrix.oldest }} npm start
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.runner }}-${{ matrix.libc }}
          path: prebuilds

  macos:
    strategy:
      matrix:
        runner: [macos-15-intel, macos-15]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: npm ci
      - run: $TEST
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.runner }}
          path: prebuilds

  # The kernels use GNU C vectors, which MSVC lacks, so MinGW-w64 compiles them on Linux.
  windows-build:
    runs-on: ubuntu-24.04
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update && apt-get install -y --no-install-recommends g++-mingw-w64-x86-64-win32
      - run: npm ci --ignore-scripts
      - run: npm run prebuildify -- win32-x64
      - uses: actions/upload-artifact@v4
        with:
          name: windows
          path: prebuilds

  windows:
    needs: windows-build
    runs-on: windows-2025
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/download-artifact@v4
        with:
          name: windows
          path: prebuilds
      - run: npm ci --ignore-scripts && npm run build:js
      - run: $TEST

  publish:
    if: github.ref_type == 'tag'
    needs: [linux, macos, windows]
    runs-on: ubuntu-24.04
    # Trusted publishing: npm takes this run's identity in place of a stored token. The package's
    # settings on npm must name this repository and this file.
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24 # its npm is past 11.5.1, the first that can publish this way
      - uses: actions/download-artifact@v4
        with:
          path: prebuilds
          merge-multiple: true
      - run: test "$GITHUB_REF_NAME" = "v$(node -p "require('./package.json').version")"
      - run: npm ci --ignore-scripts
      - name: Name the repository, which npm checks against the provenance
        run: npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
      - run: npm pack
      - run: test "$(tar -tzf orthant-*.tgz | grep -c '\.node$')" = 7
      - run: npm publish ./orthant-*.tgz --provenance --access public

# On each system, the tests that need no sound or MIDI server. Their windows open offscreen.
# scripts/test runs them all.
name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  device-free:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    env:
      QT_QPA_PLATFORM: offscreen
      PYTHONUTF8: "1" # the tests read the manual and their own samples
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the interface is compared with each release's
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip
      - name: Install PortAudio and Qt's libraries
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install -y libportaudio2 libegl1 libgl1 libdbus-1-3 libxkbcommon0 \
            libfontconfig1 fonts-dejavu-core
      - run: python -m pip install --editable ".[test]"
      - name: Compile the tracker once, for all the workers
        run: python -c "import rtpitch; rtpitch.prepare()"
      - run: python -m pytest -m "not devices" -n auto

# Copy this to .github/workflows/ in the repository of your RTL, and adjust the paths.
# It expects hermite-cs in tools/hermite-cs, as a git submodule.
name: Verify the detector

on: [push, pull_request]

permissions:
  contents: read

jobs:
  verify:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    env:
      HERMITE_CACHE: ${{ github.workspace }}/.hermite-cache
    steps:
      - uses: actions/checkout@v5
        with:
          submodules: true
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      # The simulator, its compiler and the builds. A new key for each state of the RTL saves the
      # newest builds; the restore key brings the tools back in any case.
      - uses: actions/cache@v4
        with:
          path: .hermite-cache
          key: hermite-${{ runner.os }}-${{ hashFiles('rtl/**') }}
          restore-keys: hermite-${{ runner.os }}-
      - run: pip install ./tools/hermite-cs
      - run: hermite setup
      - name: Verify
        working-directory: rtl
        run: >-
          hermite verify --rtl my_detector.v --top my_detector --ports ports.toml
          --config config.toml --min-sqnr 70 --junit ../junit.xml --report ../report.html
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: verification
          path: |
            junit.xml
            report.html

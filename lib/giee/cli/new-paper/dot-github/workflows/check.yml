name: Check the figures

on: [push, pull_request]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Install giee
        env:
          GIEE_SOURCE: ${{ vars.GIEE_SOURCE }}
        run: pip install "${GIEE_SOURCE:?set this repository variable to the git URL or wheel of giee}"
      - run: scons check

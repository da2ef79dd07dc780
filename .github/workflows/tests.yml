# This workflow has not yet been run. docs/install.md says what has been.
name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11" }
          - { os: windows-latest, python: "3.12" }
          - { os: macos-latest, python: "3.13" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install as a user would, and test
        run: python start.py test
      - name: Lint
        if: runner.os == 'Linux'
        run: |
          python -c "import start; start.install('test', 'lint')"
          .venv/bin/ruff check .
          .venv/bin/ruff format --check .
          .venv/bin/mypy

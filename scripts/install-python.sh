#!/usr/bin/env bash
# Installs the Python packages that the tests, linters and benchmarks use.
set -euo pipefail
venv="${XDG_CACHE_HOME:-$HOME/.cache}/simrank/python"
[ -x "$venv/bin/python" ] || python3 -m venv "$venv"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile -r "$(dirname "$0")/requirements.txt"

#!/usr/bin/env bash
# Run the tests, those under mpiexec included, straight from a clone: tests/run.sh [FLAGS of pytest]
set -euo pipefail
# shellcheck source=launch/venv.sh
source "$(dirname "$0")/../launch/venv.sh"
enter_venv test
cd "$project"
unset PYTHONDONTWRITEBYTECODE  # or each of the hundreds of processes compiles the package anew
exec python -m pytest "$@"

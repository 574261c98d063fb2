#!/usr/bin/env bash
# Run the tests, those under mpiexec included, straight from a clone: tests/run.sh [FLAGS of pytest]
set -euo pipefail
# shellcheck source=launch/venv.sh
source "$(dirname "$0")/../launch/venv.sh"
enter_venv test
cd "$project"
unset PYTHONDONTWRITEBYTECODE  # or each of the hundreds of processes compiles the package anew
export OPENBLAS_NUM_THREADS=1  # its threads spin for a while in every new process
exec python -m pytest --numprocesses=auto --maxprocesses=8 --dist=loadgroup "$@"

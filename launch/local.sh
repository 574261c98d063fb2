#!/usr/bin/env bash
# Run on this machine's ranks, straight from a clone: launch/local.sh [PROBLEM [FLAGS of islands run]]
set -euo pipefail
# shellcheck source=launch/venv.sh
source "$(dirname "$0")/venv.sh"
enter_venv ""
[ $# -gt 0 ] || set -- rastrigin --dim 30
exec islands run -n "${RANKS:-4}" "$@"

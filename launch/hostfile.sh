#!/usr/bin/env bash
# Run on a Beowulf cluster. With your environment active:
#   launch/hostfile.sh HOSTS islands run model.py:cost --bounds=0:1 --out run --resume
# HOSTS has a line for each host: its name, and then its ranks if more than one, as in `node1 4`.
# Each needs ssh without a password, and this folder and environment at the same paths.
set -euo pipefail
[ $# -ge 2 ] || { echo "Usage: $0 HOSTS COMMAND..." >&2; exit 2; }
[ -r "$1" ] || { echo "$1 cannot be read. Name a file with a line for each host." >&2; exit 2; }

# `node1:4` and `node1 slots=4` will do too, as will a file that Windows has saved.
hosts='' total=0 line='^([a-z0-9][a-z0-9._@-]*)([ :,;]+(slots=)?0*([1-9][0-9]{0,5}))?( +max.slots=[0-9]+)?[ ,;]*$'
while read -r entry; do
    [[ $entry =~ [^\ ,\;] ]] || continue
    [[ $entry =~ $line ]] || { echo "$1 has the line '$entry'. Write a host and its ranks: node1 4" >&2; exit 2; }
    hosts+=,${BASH_REMATCH[1]}:${BASH_REMATCH[4]:-1} total=$((total + ${BASH_REMATCH[4]:-1}))
done < <({ cat "$1"; echo; } | LC_ALL=C tr -d '\0\357\273\277\376\377' | tr '\r\tA-Z' '\n a-z' | sed 's/#.*//')
[ "$total" -gt 0 ] || { echo "$1 names no host. Write a line for each: node1 4" >&2; exit 2; }

# The full path, since a login on another host does not have this environment active.
program=$(command -v "$2") || { echo "$2 was not found. Is your environment active?" >&2; exit 2; }
shift 2
exec mpiexec -n "$total" -host "${hosts#,}" "$program" "$@"

#!/usr/bin/env bash
# Run on a Beowulf cluster, and go on if a rank or a host is lost. With your environment active:
#   launch/hostfile.sh HOSTS islands run model.py:cost --bounds=0:1 --out run --resume
# HOSTS has a line for each host: its name, and then its ranks if more than one, as in `node1 4`.
# Each needs ssh without a password, and this folder and environment at the same paths.
set -euo pipefail
[ $# -ge 2 ] || { echo "Usage: $0 HOSTS COMMAND..." >&2; exit 2; }
[ -r "$1" ] || { echo "$1 cannot be read. Name a file with a line for each host." >&2; exit 2; }

# `node1:4` and `node1 slots=4` will do too, as will a file that Windows has saved.
hosts=() line='^([a-z0-9][a-z0-9._@-]*)([ :,;]+(slots=)?0*([1-9][0-9]{0,5}))?( +max.slots=[0-9]+)?[ ,;]*$'
while read -r entry; do
    [[ $entry =~ [^\ ,\;] ]] || continue
    [[ $entry =~ $line ]] || { echo "$1 has the line '$entry'. Write a host and its ranks: node1 4" >&2; exit 2; }
    hosts+=("${BASH_REMATCH[1]}:${BASH_REMATCH[4]:-1}")
done < <({ cat "$1"; echo; } | LC_ALL=C tr -d '\0\357\273\277\376\377' | tr '\r\tA-Z' '\n a-z' | sed 's/#.*//')
[ "${#hosts[@]}" -gt 0 ] || { echo "$1 names no host. Write a line for each: node1 4" >&2; exit 2; }

# The full path, since a login on another host does not have this environment active.
program=$(command -v "$2") || { echo "$2 was not found. Is your environment active?" >&2; exit 2; }
shift 2

# Those that ssh cannot reach. A login may be refused by this host, on which mpiexec needs none.
lost_hosts() {
    local login=(timeout 30 "${HYDRA_LAUNCHER_EXEC:-ssh}" -oBatchMode=yes -oConnectTimeout=10)
    local lost="timed out|No route|unreachable${1:+|$1}"
    for host in "${hosts[@]%:*}"; do
        [[ $host != localhost && $host != "${HOSTNAME,,}" ]] || continue
        { said=$(LC_ALL=C "${login[@]}" "$host" true 2>&1) || [[ $? -ne 124 && ! $said =~ $lost ]] || echo "$host"; } </dev/null &
    done
    wait
}

# mpiexec waits for hours for a host that is cut off.
end_if_cut_off() {
    trap 'kill "$nap" 2>/dev/null; exit' TERM
    while :; do
        sleep "${PROBE_SECONDS:-30}" & nap=$!
        wait "$nap"
        kill -0 "$1" 2>/dev/null || return 0
        [ -z "$(lost_hosts)" ] || [ -z "$(lost_hosts)" ] || break
    done
    kill -TERM "$1" && sleep 5 && kill -KILL "$1"
}

notes=$(mktemp "$PWD/.islands-job-XXXXXXXX" 2>/dev/null || mktemp)
trap 'rm -f "$notes"' EXIT
# SIGUSR1 lets the ranks save. A second signal ends them.
signal=USR1 job=''
trap 'kill "-$signal" "$job" 2>/dev/null; signal=TERM' INT TERM USR1
export OMPI_MCA_mca_base_env_list=${OMPI_MCA_mca_base_env_list:+$OMPI_MCA_mca_base_env_list;}ISLANDS_ATTEMPT

set +e
for ((attempt = 0; ; attempt++)); do
    export ISLANDS_ATTEMPT="$attempt $notes"
    ranks=$(IFS=+ && echo "$((${hosts[*]##*:}))")
    mpiexec -n "$ranks" -host "$(IFS=, && echo "${hosts[*]}")" "$program" "$@" <&0 &
    job=$!
    end_if_cut_off "$job" >/dev/null 2>&1 &
    watcher=$!
    while wait "$job"; status=$?; kill -0 "$job" 2>/dev/null; do :; done # a signal ends the wait too
    kill "$watcher" 2>/dev/null
    [ "$signal" = USR1 ] || exit "$status"
    case $(python -P -m islands verdict "$status") in
    restart) ;;
    given-up) exit 1 ;;
    *) exit "$status" ;;
    esac
    for lost in $(lost_hosts "$([ "$status" -ne 255 ] || echo 'refused|resolve')"); do
        echo "$lost does not answer, and is left out." >&2
        mapfile -t hosts < <(printf '%s\n' "${hosts[@]}" | awk -F: -v lost="$lost" '$1 != lost')
    done
    [ "${#hosts[@]}" -gt 0 ] || { echo "No host is left." >&2; exit 1; }
    [ "$signal" = USR1 ] || exit 75
done

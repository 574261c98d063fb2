#!/usr/bin/env bash
# A run under PBS. Edit the last line, and with your environment active: qsub launch/pbs.sh
# If the job ends with status 75, or is killed, submit it again and it goes on.
#PBS -N islands
#PBS -l select=2:ncpus=8:mpiprocs=8:ompthreads=1
#PBS -l walltime=04:00:00
#PBS -j oe
#PBS -r y
#PBS -V
set -euo pipefail
cd "$PBS_O_WORKDIR"

# Without ompthreads, PBS gives every rank a thread for each of the chunk's cores. THREADS sets more than one.
export OMP_NUM_THREADS=${THREADS:-1}

notes=$(mktemp "$PWD/.islands-job-XXXXXXXX")
trap 'rm -f "$notes" "$notes.nodes"' EXIT
trap 'exit 143' TERM # from qdel, or at the walltime

# Start the ranks again if one dies, on the nodes that are not down.
run() {
    local nodes=$PBS_NODEFILE attempt status
    for ((attempt = 0; ; attempt++)); do
        export ISLANDS_ATTEMPT="$attempt $notes"
        status=0
        timeout --foreground --preserve-status --signal=USR1 "$((warning - SECONDS))" \
            mpiexec -n "$(wc -l <"$nodes")" -machinefile "$nodes" "$@" || status=$?
        case $(python -P -m islands verdict "$status") in
        restart) [ "$SECONDS" -lt "$warning" ] || return 75 ;;
        given-up) return 1 ;;
        *) return "$status" ;;
        esac
        nodes=$notes.nodes
        grep -vxFf <(pbsnodes -l | cut -d ' ' -f 1) "$PBS_NODEFILE" >"$nodes"
    done
}

# PBS gives no warning, so the ranks are sent one of our own, five minutes before the walltime above.
warning=$((235 * 60))
run islands run rastrigin --dim 30 --out run --resume

#!/usr/bin/env bash
# A run that outlives its ranks, and requeues itself until it is finished. With your environment active:
#   sbatch [--ntasks=N --time=T] launch/slurm.sh islands run model.py:cost --bounds=0:1 --out run --resume
#   sbatch launch/slurm.sh python script.py     # which passes resume=True, and exits with 75 after a signal
#SBATCH --job-name=islands
#SBATCH --ntasks=4
#SBATCH --time=04:00:00
# The ranks are warned this many seconds before the limit, and save.
#SBATCH --signal=USR1@120
#SBATCH --requeue
# A node that fails does not end the job.
#SBATCH --no-kill
#SBATCH --open-mode=append
set -u

options=()
while [[ ${1:-} == -* ]]; do options+=("$1") && shift; done # for srun, as in --mpi=pmix
: "${1:?give the command to run}"
record=$PWD/.islands-job-$SLURM_JOB_ID
rm -f "$record".*
notes=$(mktemp "$record.XXXXXXXX")

# One task of an array has the number of the whole array, so that requeuing its number would requeue them all.
job=$SLURM_JOB_ID
[ -z "${SLURM_ARRAY_TASK_ID:-}" ] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# A requeued job counts its steps from 0 again, and MPICH hangs on the shared memory that a killed step of the
# same number has left. So those numbers are used up first.
killed=$(cat "$record" 2>/dev/null || echo 0)
for ((step = 0; step < killed; step++)); do
    srun --nodes=1 --ntasks=1 --mpi=none true
done

# A rank that dies must end the step, or the others would wait for it. One that exits with 75 has saved, and
# must not, since the root may still be writing. So each task notes how its rank ended, and hides a 75.
# It outlasts the signals, since Slurm may lose track of a rank whose parent has gone.
# shellcheck disable=SC2016
task='trap : TERM INT; trap ": >\"\$0.warned\"" USR1; "$@"; status=$?
[ "$status" -eq 0 ] || : >>"$0.ends-$status"
exit "$((status == 75 ? 0 : status))"'

run_step() {
    # If `srun islands doctor` finds a mismatch, set SLURM_MPI_TYPE to one of `srun --mpi=list`.
    # From Slurm 22.05 to 23.11, srun does not inherit --cpus-per-task.
    srun --kill-on-bad-exit=1 ${SLURM_CPUS_PER_TASK:+"--cpus-per-task=$SLURM_CPUS_PER_TASK"} "${options[@]}" \
        bash -c "$task" "$record" "$@"
    status=$?
    # srun reports the ranks that it has killed itself too, so the first rank's own word counts for more.
    # shellcheck disable=SC2012
    noted=$(ls -tr "$record".ends-* 2>/dev/null | sed 's/.*\.ends-//')
    failure=$(grep -vx 75 <<<"$noted" | head -n 1)
    if [ -n "$noted" ]; then status=${failure:-75}; fi
    rm -f "$record".ends-*
}

# Slurm takes a node that has failed out of the job, but leaves it in the variables that srun goes by.
nodes=${SLURM_JOB_NUM_NODES:-1} tasks=${SLURM_NTASKS:-1} has_shrunk=
has_lost_a_node() {
    [ "$nodes" -gt 1 ] && read -r left list < <(squeue --noheader --jobs "$job" --format '%D %N') || return 1
    [ "$left" -lt "$nodes" ] || return 1
    tasks=$((tasks * left / nodes)) nodes=$left has_shrunk=yes
    echo "A node has failed. That leaves $tasks ranks, on $list." >&2
    unset SLURM_TASKS_PER_NODE SLURM_JOB_CPUS_PER_NODE SLURM_NNODES SLURM_NPROCS SLURM_NODELIST
    export SLURM_JOB_NODELIST=$list SLURM_JOB_NUM_NODES=$nodes SLURM_NTASKS=$tasks
}

for ((attempt = 0; ; attempt++)); do
    export ISLANDS_ATTEMPT="$attempt $notes"
    echo "$((killed + 1))" >"$record" # in case this script is killed too
    run_step "$@"
    # The ranks that are left give up on those of a lost node, and end as if they had been warned.
    if has_lost_a_node && [ "$status" -ne 0 ]; then status=255; fi
    verdict=$(python -P -m islands verdict "$status")
    [ "$verdict" = restart ] || break
    killed=$((killed + 1))
    [ ! -e "$record.warned" ] || { status=75 && break; }
done
rm -f "$record".*

# 75 means stopped early, with a checkpoint. And the nodes that are left may be too few to start on.
# scancel ends this script too, so it is never undone here.
if [ "$verdict" = stopped ] && [ "$status" -eq 75 ]; then
    status=0
elif { [ "$status" -eq 75 ] || [[ $has_shrunk && ($status -eq 2 || $verdict == given-up) ]]; } &&
    [ "${SLURM_RESTART_COUNT:-0}" -lt "${MAX_REQUEUES:-100}" ]; then
    echo "$killed" >"$record"
    scontrol requeue "$job"
    exit "$status"
fi
rm -f "$record"
[ "$verdict" != given-up ] || [ "$status" -ne 0 ] || status=1
exit "$status"
